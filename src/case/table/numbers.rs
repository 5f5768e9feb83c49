//! Numbers as spreadsheets write them, in any country.

/// The number, if `decimal` is its decimal mark. The other mark may group thousands.
pub fn parse(cell: &str, decimal: char) -> Option<f64> {
    let groups =
        [if decimal == '.' { ',' } else { '.' }, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
    let cell = cell.replace(['−', '–'], "-").replace(['d', 'D'], "e");
    let (whole, rest) = cell.split_at(cell.find([decimal, 'e', 'E']).unwrap_or(cell.len()));
    let parts: Vec<_> = whole.trim_start_matches(['+', '-']).split(groups).collect();
    let is_grouped = (1..=3).contains(&parts[0].len())
        && !parts[0].starts_with('0')
        && parts[1..].iter().all(|part| part.len() == 3);
    if parts.len() > 1 && !is_grouped || rest.contains(groups) || rest.len() == 1 && decimal == ','
    {
        return None;
    }
    (whole.replace(groups, "") + &rest.replace(decimal, "."))
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
}

pub fn is_number(cell: &str) -> bool {
    parse(cell, '.').or_else(|| parse(cell, ',')).is_some()
}

/// The decimal mark, if the number makes sense with only one.
pub fn evident_mark(cell: &str) -> Option<char> {
    match (parse(cell, '.'), parse(cell, ',')) {
        (Some(_), None) => Some('.'),
        (None, Some(_)) => Some(','),
        _ => None,
    }
}

/// Such as 1,500 or 1.500.
pub fn is_ambiguous(cell: &str) -> bool {
    parse(cell, '.').zip(parse(cell, ',')).is_some_and(|(first, second)| first != second)
}
