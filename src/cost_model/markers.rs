//! Puts a marker at the start of each branch and loop of a preprocessed shader, and after each.

/// The source of a shader whose `main` is renamed `cost_main`, with a call `cost_mark(n)` at each marker.
pub(super) struct MarkedShader {
    /// The `#version` and `#extension` lines, which must come before any declaration.
    pub directives: String,
    pub body: String,
    pub markers: usize,
}

impl MarkedShader {
    /// Every `if`, `else` and loop in `source` must have braces, as ours do.
    pub fn new(source: &str) -> Self {
        let is_directive = |line: &&str| line.trim_start().starts_with('#');
        let kept = source.lines().filter(|line| line.starts_with("#version") || line.starts_with("#extension"));
        let code = Vec::from_iter(source.lines().filter(|line| !is_directive(line))).join("\n");
        let mut shader = Self { directives: Vec::from_iter(kept).join("\n"), body: String::new(), markers: 0 };
        // For each brace that is open, whether it began a branch or a loop.
        let mut open_braces = Vec::new();
        for (place, character) in code.char_indices() {
            shader.body.push(character);
            let needs_marker = match character {
                '{' => {
                    open_braces.push(begins_control_flow(&code[..place]));
                    open_braces.last() == Some(&true)
                }
                '}' => open_braces.pop() == Some(true) && !code[place + 1..].trim_start().starts_with("else"),
                _ => false,
            };
            if needs_marker {
                shader.body += &format!(" cost_mark({}u);", shader.markers);
                shader.markers += 1;
            }
        }
        shader.body = shader.body.replace("void main(", "void cost_main(");
        shader
    }

    /// Gives a boolean specialization constant a fixed value, whatever the pipeline says.
    pub fn fix_constant(&mut self, name: &str, value: bool) {
        let declares = |line: &str| line.contains("constant_id") && words(line).any(|word| word == name);
        let fixed = format!("const bool {name} = {value};");
        self.body = Vec::from_iter(self.body.lines().map(|line| if declares(line) { &fixed } else { line })).join("\n");
    }

    pub fn mentions(&self, name: &str) -> bool {
        words(&self.body).any(|word| word == name)
    }
}

fn words(code: &str) -> impl DoubleEndedIterator<Item = &str> {
    code.split(|character: char| !character.is_alphanumeric() && character != '_')
}

/// Whether a brace that follows `before` opens the body of an `if`, an `else` or a loop.
fn begins_control_flow(before: &str) -> bool {
    let mut before = before.trim_end();
    let mut depth = 0;
    while depth > 0 || before.ends_with(')') {
        depth += i32::from(before.ends_with(')')) - i32::from(before.ends_with('('));
        before = before[..before.len() - 1].trim_end();
    }
    matches!(words(before).next_back(), Some("if" | "else" | "for" | "while"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn branches_and_loops_are_marked_but_not_functions_or_structs() {
        let source =
            "#version 450\n#line 3\nstruct A { int a; };\nvoid main() { if (f(x)) { a; } else { for (;;) { b; } } }";
        let shader = MarkedShader::new(source);
        let wanted = "struct A { int a; };\nvoid cost_main() { if (f(x)) { cost_mark(0u); a; } else { cost_mark(1u); \
                      for (;;) { cost_mark(2u); b; } cost_mark(3u); } cost_mark(4u); }";
        assert_eq!((&*shader.directives, &*shader.body, shader.markers), ("#version 450", wanted, 5));
    }
}
