//! Prints a tree as XML.

use crate::tree::Node;

pub(super) fn print(model: &Node) -> String {
    let mut out = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    element(model, 0, &mut out);
    out
}

fn element(node: &Node, depth: usize, out: &mut String) {
    let indent = "  ".repeat(depth);
    out.extend([&*indent, "<", &node.tag]);
    for (key, value) in &node.attributes {
        out.extend([" ", key, "=\""]);
        escape(value, out);
        out.push('"');
    }
    if node.children.is_empty() && node.text.is_empty() {
        return out.push_str("/>\n");
    }
    out.push('>');
    escape(&node.text, out);
    if !node.children.is_empty() {
        out.push('\n');
        node.children.iter().for_each(|child| element(child, depth + 1, out));
        out.push_str(&indent);
    }
    out.extend(["</", &node.tag, ">\n"]);
}

fn escape(text: &str, out: &mut String) {
    for character in text.chars() {
        match character {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            '\t' | '\n' => out.push(character),
            // XML cannot hold these, but a name given in Rust can.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => out.push('\u{fffd}'),
            _ => out.push(character),
        }
    }
}
