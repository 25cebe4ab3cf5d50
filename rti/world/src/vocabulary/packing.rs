//! The three primitives of the packed forms: a varint as in Protocol Buffers, an id of eight
//! little-endian bytes, and a blob, which is a varint length and that many bytes.

#![allow(missing_docs, reason = "the lines above say it all")]

#[inline]
pub fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

#[inline]
pub fn put_id(out: &mut Vec<u8>, id: u64) {
    out.extend_from_slice(&id.to_le_bytes());
}

#[inline]
pub fn put_blob(out: &mut Vec<u8>, blob: &[u8]) {
    put_varint(out, blob.len() as u64);
    out.extend_from_slice(blob);
}

/// Appends whatever `write` appends, as a blob.
#[inline]
pub fn put_blob_with<T>(out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>) -> T) -> T {
    // Most blobs are short, so guess a length of one byte and make room afterwards if need be.
    let start = out.len();
    out.push(0);
    let result = write(out);
    let length = out.len() - start - 1;
    if length < 0x80 {
        out[start] = length as u8;
    } else {
        let mut prefix = Vec::new();
        put_varint(&mut prefix, length as u64);
        out.splice(start..=start, prefix);
    }
    result
}

/// Reads primitives off the front of a slice. Each read is `None` where the data ends too soon.
#[derive(Clone, Copy, Debug)]
pub struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    #[inline]
    pub fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    #[inline]
    pub fn varint(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    #[inline]
    pub fn small(&mut self) -> Option<u32> {
        self.varint()?.try_into().ok()
    }

    #[inline]
    pub fn id(&mut self) -> Option<u64> {
        let (id, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(u64::from_le_bytes(*id))
    }

    #[inline]
    pub fn blob(&mut self) -> Option<&'a [u8]> {
        let length = self.varint()?.try_into().ok()?;
        self.0.split_off(..length)
    }

    /// Whether the rest is a whole number of records, each of which `sound` reads and approves.
    #[inline]
    pub fn holds_only(mut self, mut sound: impl FnMut(&mut Self) -> bool) -> bool {
        while !self.0.is_empty() {
            if !sound(&mut self) {
                return false;
            }
        }
        true
    }
}
