//! Each input is a datagram as it stands, and then well-framed packets of each version, which reach beyond the framing.

#![no_main]

use ridgeline::HostRig;

const PACKET_BYTES: usize = 72;
/// Little-endian, in Operate mode, with extrapolation.
const IG_CONTROL_V3: [u8; 8] = [1, 24, 3, 0, 0b1101, 3, 0, 0x80];
const IG_CONTROL_V4: [u8; 8] = [24, 0, 0, 0, 4, 0, 0, 0b1101];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    HostRig::survive_cigi(input);
    for control in [IG_CONTROL_V3, IG_CONTROL_V4] {
        let mut datagram = [&control[..], &[0; 16]].concat();
        for piece in input.chunks(PACKET_BYTES) {
            let mut packet = [0; PACKET_BYTES];
            packet[..piece.len()].copy_from_slice(piece);
            let id = piece[0] % 40;
            let header: &[u8] =
                if control == IG_CONTROL_V3 { &[id, PACKET_BYTES as u8] } else { &[PACKET_BYTES as u8, 0, id, 0] };
            packet[..header.len()].copy_from_slice(header);
            // An odd last byte asks for a place on the rig's terrain, which random numbers would never find.
            if piece[piece.len() - 1] & 1 == 1 {
                let at = 8 + 8 * usize::from(piece[piece.len() - 1] >> 1 & 3);
                packet[at..][..16].copy_from_slice([37.6, -122.4].map(f64::to_le_bytes).as_flattened());
            }
            datagram.extend(packet);
        }
        HostRig::survive_cigi(&datagram);
    }
});
