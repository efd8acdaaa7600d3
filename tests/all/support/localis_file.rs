//! Reads and changes the descriptions in a `.localis` file. It goes by `docs/design/file-format.md`
//! alone.

use serde_json::Value;

/// The little-endian 64-bit number at byte `at`.
fn number(file: &[u8], at: usize) -> usize {
    u64::from_le_bytes(file[at..at + 8].try_into().unwrap()) as usize
}

/// The JSON text in a table of one block, whose list of blocks starts at byte `table`.
fn json_at(file: &[u8], table: usize) -> Value {
    let block = &file[number(file, table)..][..number(file, table + 8) % (1 << 32)];
    serde_json::from_slice(&zstd::decode_all(block).unwrap()[1..]).unwrap()
}

fn sections(file: &[u8]) -> Value {
    json_at(file, number(file, 24))
}

/// The JSON description of one section of the file.
pub fn description(file: &[u8], section: &str) -> Value {
    json_at(
        file,
        sections(file)[section]["description"]["offset"]
            .as_u64()
            .unwrap() as usize,
    )
}

/// Sets the version of a section, by appending another list of sections.
pub fn with_version(mut file: Vec<u8>, section: &str, version: u32) -> Vec<u8> {
    let mut sections = sections(&file);
    sections[section]["version"] = version.into();
    let text = sections.to_string();
    let block = zstd::encode_all(&[&[0], text.as_bytes()].concat()[..], 1).unwrap();
    let offset = file.len() as u64;
    let checksum = u64::from(crc32fast::hash(&block));
    let entry = [offset, block.len() as u64 | checksum << 32]
        .map(u64::to_le_bytes)
        .concat();
    file.extend([&block[..], &entry].concat());
    let header = [
        file.len() as u64,
        offset + block.len() as u64,
        text.len() as u64,
    ]
    .map(u64::to_le_bytes);
    file.splice(12..40, [&[0; 4], header.as_flattened()].concat());
    let checksum = crc32fast::hash(&file[..40]);
    file[12..16].copy_from_slice(&checksum.to_le_bytes());
    file
}
