//! Measures JSON before it is parsed. Three bytes of it can become a struct of hundreds, so a limit on the file's size
//! is no limit on memory.

const MAX_CONTAINERS: usize = 2_000_000;
const MAX_VALUES: usize = 8_000_000;
const MAX_DEPTH: usize = 128;

/// Refuses JSON that would take too much memory to parse. Whether it is well formed is left to the parser.
pub(crate) fn check(json: &[u8]) -> Result<(), String> {
    let mut containers = 0;
    let mut commas = 0;
    let mut depth = 0usize;
    let mut bytes = json.iter();
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => skip_string(&mut bytes),
            b',' => commas += 1,
            b'{' | b'[' => {
                containers += 1;
                depth += 1;
            }
            b'}' | b']' => depth = depth.saturating_sub(1),
            _ => continue,
        }
        if containers > MAX_CONTAINERS {
            return Err(format!("its JSON has over {MAX_CONTAINERS} nodes, other objects and arrays; simplify it"));
        }
        if commas >= MAX_VALUES {
            return Err(format!("its JSON has over {MAX_VALUES} values; simplify it"));
        }
        if depth > MAX_DEPTH {
            return Err(format!("its JSON nests over {MAX_DEPTH} deep; export it again"));
        }
    }
    Ok(())
}

/// Moves past the quote that closes a string.
pub(super) fn skip_string(bytes: &mut std::slice::Iter<'_, u8>) {
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => return,
            b'\\' => _ = bytes.next(),
            _ => {}
        }
    }
}
