//! What the fuzzer tries: any bytes as the dongle's.

use super::aux_bytes::{Aux, AuxMode};
use super::frames::Frames;

/// The first byte chooses the board and how the rest is cut into reads.
pub fn read(bytes: &[u8]) {
    let Some((&choice, bytes)) = bytes.split_first() else { return };
    let mode =
        [AuxMode::Accelerometer, AuxMode::Analog, AuxMode::Digital, AuxMode::Marker][usize::from(choice >> 1 & 3)];
    let indexes = |size: usize| {
        let (mut frames, mut indexes) = (Frames::new(choice & 1 == 1), Vec::new());
        let mut aux = Aux::new(Some(mode), &[], false).expect("no pin is named");
        for read in bytes.chunks(size) {
            frames.parser.feed(read);
            while let Some(frame) = frames.next() {
                frame.packets.iter().for_each(|packet| _ = aux.take(packet));
                indexes.push(frame.index);
            }
        }
        indexes
    };
    let whole = indexes(usize::MAX);
    assert!(whole.is_sorted_by(|a, b| a < b), "frames follow one another");
    assert_eq!(whole, indexes(1 + usize::from(choice >> 3)), "reads of any size give the same frames");
}

#[test]
fn reads_of_any_size_give_the_same_frames() {
    let packet = |counter: u8| [&[0xA0, counter][..], &[0xA0; 30], &[0xC0]].concat();
    (0..=255)
        .for_each(|choice| read(&[vec![choice], packet(159), packet(160), vec![0xA0], packet(7), packet(8)].concat()));
}
