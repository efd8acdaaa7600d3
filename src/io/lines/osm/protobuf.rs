//! Just enough of Protocol Buffers to walk a message in place.

use crate::io::lines::bytes::Bytes;

pub enum Value<'a> {
    Number(u64),
    Bytes(&'a [u8]),
}

/// Calls `take` with each field's number and value. `None` if that says so, or if the message is damaged.
pub fn for_each_field<'a>(message: &'a [u8], mut take: impl FnMut(u64, Value<'a>) -> Option<()>) -> Option<()> {
    let mut bytes = Bytes(message);
    while !bytes.0.is_empty() {
        let key = varint(&mut bytes)?;
        let value = match key & 7 {
            0 => Value::Number(varint(&mut bytes)?),
            1 => Value::Number(u64::from_le_bytes(bytes.array()?)),
            2 => {
                let length = varint(&mut bytes)?.try_into().ok()?;
                Value::Bytes(bytes.take(length)?)
            }
            5 => Value::Number(bytes.u32()?.into()),
            _ => return None,
        };
        take(key >> 3, value)?;
    }
    Some(())
}

#[inline]
fn varint(bytes: &mut Bytes) -> Option<u64> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.0.split_off_first()?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

pub fn signed(zigzag: u64) -> i64 {
    (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64)
}

pub fn packed(bytes: &[u8]) -> impl Iterator<Item = u64> {
    let mut bytes = Bytes(bytes);
    std::iter::from_fn(move || varint(&mut bytes))
}

/// The running sums of packed differences.
pub fn summed(bytes: &[u8]) -> impl Iterator<Item = i64> {
    packed(bytes).scan(0i64, |sum, difference| {
        *sum = sum.wrapping_add(signed(difference));
        Some(*sum)
    })
}
