//! A hash for what is stored.

/// FNV-1a, which unlike the standard library's hash stays the same from release to release. Seeds come from it, so
/// stored runs replay only while it does.
pub fn stable_hash(bytes: impl IntoIterator<Item = u8>) -> u64 {
    bytes.into_iter().fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

#[test]
fn it_gives_the_published_value() {
    assert_eq!(stable_hash(*b"foobar"), 0x8594_4171_f739_67e8);
}
