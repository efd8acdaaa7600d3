//! Just enough of FlatBuffers to read tables, with every offset checked.

use crate::io::lines::bytes::Bytes;

/// Each accessor gives `None` if the buffer is damaged, and a default if the field is only absent.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    buffer: &'a [u8],
    start: usize,
    /// Where each field lies from `start`; 0 if it is absent.
    slots: &'a [[u8; 2]],
}

impl<'a> Table<'a> {
    pub fn root(buffer: &'a [u8]) -> Option<Self> {
        Self::behind(buffer, 0)
    }

    /// The table that the offset at `at` points to.
    fn behind(buffer: &'a [u8], at: usize) -> Option<Self> {
        let start = follow(buffer, at)?;
        let layout = start.checked_add_signed(-(from(buffer, start)?.u32()? as i32 as isize))?;
        let length = usize::from(u16::from_le_bytes(from(buffer, layout)?.array()?));
        Some(Self { buffer, start, slots: buffer.get(layout + 4..layout + length)?.as_chunks().0 })
    }

    fn place(self, field: usize) -> Option<usize> {
        let offset = usize::from(u16::from_le_bytes(*self.slots.get(field)?));
        (offset != 0).then_some(self.start + offset)
    }

    pub fn scalar<const N: usize>(self, field: usize, default: [u8; N]) -> Option<[u8; N]> {
        self.place(field).map_or(Some(default), |at| from(self.buffer, at)?.array())
    }

    pub fn byte(self, field: usize) -> Option<u8> {
        self.scalar(field, [0]).map(|[byte]| byte)
    }

    pub fn vector<const N: usize>(self, field: usize) -> Option<&'a [[u8; N]]> {
        let Some(at) = self.place(field) else { return Some(&[]) };
        let mut bytes = from(self.buffer, follow(self.buffer, at)?)?;
        let count = bytes.u32()?;
        bytes.items(count as usize)
    }

    pub fn text(self, field: usize) -> Option<&'a str> {
        std::str::from_utf8(self.vector::<1>(field)?.as_flattened()).ok()
    }

    pub fn table(self, field: usize) -> Option<Option<Self>> {
        self.place(field).map_or(Some(None), |at| Self::behind(self.buffer, at).map(Some))
    }

    pub fn tables(self, field: usize) -> Option<Vec<Self>> {
        let count = self.vector::<4>(field)?.len();
        (0..count)
            .map(|index| Self::behind(self.buffer, follow(self.buffer, self.place(field)?)? + 4 + 4 * index))
            .collect()
    }
}

fn from(buffer: &[u8], at: usize) -> Option<Bytes<'_>> {
    buffer.get(at..).map(Bytes)
}

fn follow(buffer: &[u8], at: usize) -> Option<usize> {
    at.checked_add(from(buffer, at)?.u32()? as usize)
}
