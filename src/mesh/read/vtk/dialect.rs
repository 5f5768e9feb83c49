//! Rewrites a legacy file's integer types and line ends as those that `vtkio` knows.

use memchr::memmem;

/// Each stands for a type of the same size.
const RENAMED: [(&str, &str); 8] = [
    ("vtktypeint64", "long"),
    ("vtktypeuint64", "long"),
    ("vtktypeint32", "int"),
    ("vtktypeuint32", "int"),
    ("vtktypeint16", "short"),
    ("vtktypeuint16", "short"),
    ("vtktypeint8", "char"),
    ("vtktypeuint8", "char"),
];
const CELL_LISTS: [&str; 2] = ["OFFSETS ", "CONNECTIVITY "];

/// Appends `text` to `out`. Text keeps its length, so that places in it still hold.
pub fn translate(mut text: &[u8], is_binary: bool, out: &mut Vec<u8>) {
    let mut list_lengths = [0; 2];
    while let Some(start) = memmem::find(text, b"vtktype") {
        let (before, rest) = text.split_at(start);
        let (name, rest) =
            rest.split_at(rest.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count());
        out.extend(before);
        text = rest;
        let Some(list) = CELL_LISTS.iter().position(|keyword| before.ends_with(keyword.as_bytes()))
        else {
            let known = RENAMED
                .iter()
                .find(|entry| entry.0.as_bytes() == name)
                .map_or(name, |entry| entry.1.as_bytes());
            out.extend(known.iter().chain(std::iter::repeat(&b' ')).take(name.len()));
            continue;
        };
        if list == 0 {
            // The line before gives the lengths of both lists.
            let mut words =
                before.rsplit(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).skip(1);
            for length in list_lengths.iter_mut().rev() {
                *length = words
                    .next()
                    .and_then(|word| std::str::from_utf8(word).ok()?.parse().ok())
                    .unwrap_or(0);
            }
        }
        out.extend(b"vtktypeint64");
        if is_binary && name == b"vtktypeint32" {
            let (line_end, data) = text.split_at(text.len().min(1));
            let numbers = data.as_chunks::<4>().0.iter().take(list_lengths[list]);
            text = &data[4 * numbers.len()..];
            out.extend(line_end);
            out.extend(
                numbers.flat_map(|&number| i64::from(i32::from_be_bytes(number)).to_be_bytes()),
            );
        }
    }
    out.extend(text);
}

/// Moves the blanks at the end of a line to the start of the next.
pub fn end_lines_early(text: &mut [u8]) {
    for index in (1..text.len()).rev() {
        if let pair @ [b' ' | b'\t' | b'\r', b'\n'] = &mut text[index - 1..=index] {
            pair.copy_from_slice(b"\n ");
        }
    }
}
