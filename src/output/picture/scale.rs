//! What colour a value has.

use plotters::prelude::*;

use super::{Area, Drawn, FONT, OVERSAMPLING, extremes, label, span};

/// With the greys of the text, they fit in the palette of a GIF.
pub const COLOURS: usize = 224;
pub const BAR_WIDTH: u32 = 96 * OVERSAMPLING;

#[derive(Clone, Copy)]
pub struct Scale {
    pub ends: [f64; 2],
    /// Whether there are values beyond each end.
    pub is_clipped: [bool; 2],
    /// From white to black, as in a schlieren photograph. Else it is viridis.
    pub is_grey: bool,
}

impl Scale {
    pub fn over(values: impl Iterator<Item = f64>) -> Self {
        Self { ends: extremes(values), is_clipped: [false; 2], is_grey: false }
    }

    /// One that can be drawn, even if the field is uniform.
    pub(super) fn widened(self) -> Self {
        Self { ends: span(self.ends.into_iter()), ..self }
    }

    /// The scale that spans both.
    pub fn joined(self, other: Self) -> Self {
        Self {
            ends: [self.ends[0].min(other.ends[0]), self.ends[1].max(other.ends[1])],
            is_clipped: [0, 1].map(|end| self.is_clipped[end] || other.is_clipped[end]),
            ..self
        }
    }

    pub fn colours(self) -> Vec<[u8; 3]> {
        let colour = |index: usize| match self.is_grey {
            true => [(240 - 240 * index / (COLOURS - 1)) as u8; 3],
            false => colorous::VIRIDIS.eval_rational(index, COLOURS).into_array(),
        };
        (0..COLOURS).map(colour).collect()
    }

    /// The place of a value among the colours.
    pub(super) fn index(self, value: f64) -> usize {
        let [low, high] = self.ends;
        (((value - low) / (high - low) * COLOURS as f64) as usize).min(COLOURS - 1)
    }

    pub(super) fn draw_bar(self, area: &Area, height: i32) -> Drawn {
        let (width, colours, [low, high]) = (10 * OVERSAMPLING as i32, self.colours(), self.ends);
        let value_at = |y: i32| high - (high - low) * f64::from(y) / f64::from(height);
        for y in 0..height {
            let [red, green, blue] = colours[self.index(value_at(y))];
            area.draw(&Rectangle::new(
                [(0, y), (width, y + 1)],
                RGBColor(red, green, blue).filled(),
            ))?;
        }
        // Enough digits to tell the labels apart.
        let digits =
            3 + (low.abs().max(high.abs()) / (high - low)).log10().clamp(0.0, 5.0) as usize;
        let gaps = if height > 8 * FONT.1 as i32 {
            4
        } else if height > 4 * FONT.1 as i32 {
            2
        } else {
            1
        };
        for tick in 0..=gaps {
            let share = f64::from(tick) / f64::from(gaps);
            let sign = match self.is_clipped {
                [_, true] if tick == 0 => "≥ ",
                [true, _] if tick == gaps => "≤ ",
                _ => "",
            };
            let text = format!("{sign}{}", label(high * (1.0 - share) + low * share, digits));
            let y = (height - FONT.1 as i32) * tick / gaps;
            area.draw_text(&text, &FONT.into(), (3 * width / 2, y))?;
        }
        Ok(())
    }
}
