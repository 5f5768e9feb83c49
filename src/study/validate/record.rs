//! The figures that the suite has today. A tolerance allows what a paper's table or a peer does,
//! and would let an error grow unnoticed. `tests/record_validation.py` writes the record.

use super::finding::Finding;

/// The suite, the study, the quantity, and its values on the CPU in f64 and in f32.
const RECORD: &str = include_str!("record.tsv");
/// With its allowance for rounding, this stays below 10%.
const GROWTH: f64 = 1.08;

/// The most that the finding's error may be, if it has one and is on record.
pub fn error_limit(is_full: bool, study: &str, finding: &Finding) -> Option<f64> {
    let key =
        format!("{}\t{study}\t{}\t", if is_full { "full" } else { "quick" }, finding.quantity);
    let (double, single) =
        RECORD.lines().find_map(|line| line.strip_prefix(&key))?.split_once('\t')?;
    let [double, single]: [f64; 2] = [double.parse().ok()?, single.parse().ok()?];
    // Where the two precisions differ, so will other devices. An error that is next to nothing is luck.
    let rounding = 2.0 * (double - single).abs() + 1e-4 * finding.reference.unwrap_or(0.0).abs();
    Some(GROWTH * finding.error_of(double)?.max(finding.error_of(single)?) + rounding)
}

#[cfg(test)]
mod tests {
    use super::super::finding::Tolerance::AtMost;
    use super::*;

    #[test]
    fn an_error_of_sods_tube_may_not_grow_by_a_tenth() {
        let lines: Vec<Vec<_>> = RECORD.lines().map(|line| line.split('\t').collect()).collect();
        let sod: Vec<_> = lines.iter().filter(|line| line[1] == "sod").collect();
        assert_eq!(sod.len(), 6);
        for line in sod {
            let today: f64 = line[3].parse().unwrap();
            let finding = Finding::new(line[2].to_owned(), today, Some(1.73e-3), AtMost(1.0));
            assert!(
                (today..1.1 * today)
                    .contains(&error_limit(line[0] == "full", "sod", &finding).unwrap())
            );
        }
    }
}
