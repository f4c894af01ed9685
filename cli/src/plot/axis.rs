//! The range of an axis, and round values to mark on it.

use super::Axis;

const MOST_TICKS: f64 = 8.0;

pub struct Scale {
    low: f64,
    high: f64,
    pub ticks: Vec<(f64, String)>,
    /// The axis's label. If an offset was subtracted from the ticks, the label says so, as in `E + 0.5`.
    pub label: String,
}

/// The least and the greatest of the finite values.
pub fn extent(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    values.filter(|value| value.is_finite()).map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

/// Where `value` lies, from 0 at `low` to 1 at `high`. Halving first keeps the differences from overflowing.
pub fn share(value: f64, [low, high]: [f64; 2]) -> f64 {
    (value / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0)
}

impl Scale {
    pub fn new(axis: &Axis, values: impl Iterator<Item = f64>) -> Self {
        let [low, high] = axis.range.unwrap_or_else(|| {
            let [low, high] = extent(values).unwrap_or([0.0, 1.0]);
            let margin = match (high / 2.0 - low / 2.0) * 0.06 {
                margin if margin > 1e-300 => margin.max(low.abs() * f64::EPSILON * 4.0),
                _ if axis.is_log || low.abs() < 1e-290 => 1.0,
                _ => low.abs() * 0.1,
            };
            [(low - margin).max(f64::MIN), (high + margin).min(f64::MAX)]
        });
        let (ticks, offset) = match axis.is_log {
            true if high - low > 0.7 => (decades(low, high), 0.0),
            true => {
                let (ticks, offset) = round_values(10f64.powf(low), 10f64.powf(high).min(f64::MAX));
                (ticks.into_iter().map(|(value, text)| (value.log10(), text)).collect(), offset)
            }
            false => round_values(low, high),
        };
        let label = match offset {
            0.0 => axis.label.clone(),
            _ => format!("{} {} {:?}", axis.label, if offset < 0.0 { '+' } else { '−' }, offset.abs()),
        };
        Self { low, high, ticks, label }
    }

    pub fn share(&self, value: f64) -> f64 {
        share(value, [self.low, self.high])
    }
}

/// Ticks at powers of ten, and on a short axis at 2 and 5 times them. The ends and the positions are logarithms.
fn decades(low: f64, high: f64) -> Vec<(f64, String)> {
    let stride = ((high - low) / MOST_TICKS).ceil() as i32;
    let multiples: &[u8] = if high - low < 2.2 { &[1, 2, 5] } else { &[1] };
    let powers = (low.floor() as i32..=high.ceil() as i32).filter(|power| power % stride == 0);
    let tick = |power: i32, multiple: u8| {
        let text = match power {
            -2..=3 if stride == 1 && (low > -3.0 && high < 4.0) => {
                format!("{:.*}", (-power).max(0) as usize, f64::from(multiple) * 10f64.powi(power))
            }
            _ => format!("{multiple}e{power}"),
        };
        (f64::from(power) + f64::from(multiple).log10(), text.replace('-', "−"))
    };
    let ticks = powers.flat_map(|power| multiples.iter().map(move |multiple| tick(power, *multiple)));
    ticks.filter(|(place, _)| (low..=high).contains(place)).collect()
}

/// Ticks spaced by 1, 2 or 5 times a power of ten, and an offset. The offset is zero unless the labels would all begin
/// with the same several digits; then it holds those digits, and the labels show the remainder.
fn round_values(low: f64, high: f64) -> (Vec<(f64, String)>, f64) {
    let least = high / MOST_TICKS - low / MOST_TICKS;
    let size = low.abs().max(high.abs());
    let power = least.log10().floor().clamp(-307.0, 307.0) as i32;
    let unit = 10f64.powi(power);
    let (spacing, power) = match [1.0, 2.0, 5.0].into_iter().find(|multiple| multiple * unit >= least) {
        Some(multiple) => (multiple * unit, power),
        None => (10.0 * unit, power + 1),
    };
    let digits = |size: f64| (size.log10().floor() as i32).saturating_sub(power).max(0) as usize;
    let offset = match digits(size) {
        ..=4 => 0.0,
        digits => format!("{:.*e}", digits - 2, low / 2.0 + high / 2.0).parse().unwrap_or(0.0),
    };
    let first = ((low - offset) / spacing).ceil();
    let text = |value: f64| match value {
        0.0 => "0".into(),
        _ if power >= -4 && value.abs().max(spacing * 5.0) < 1e6 => format!("{value:.*}", (-power).max(0) as usize),
        _ => format!("{value:.*e}", digits(value.abs() * 1.001)),
    };
    let values = (0..=MOST_TICKS as u8).map(|index| (first + f64::from(index)) * spacing);
    let values = values.filter(|value| value + offset <= high);
    (values.map(|value| (value + offset, text(value).replace('-', "−"))).collect(), offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(axis: Axis, values: [f64; 2]) -> String {
        let scale = Scale::new(&axis, values.into_iter());
        let ticks: Vec<_> = scale.ticks.iter().map(|(_, text)| text.as_str()).collect();
        format!("{}: {}", scale.label, ticks.join(" "))
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(texts(Axis::linear("x"), [-1.0, 1.0]), "x: −1.0 −0.5 0 0.5 1.0");
        assert_eq!(texts(Axis::linear("x"), [0.0, 3e-9]), "x: 0 5e−10 1.0e−9 1.5e−9 2.0e−9 2.5e−9 3.0e−9");
        assert_eq!(texts(Axis::log("x"), [-12.0, -2.0]), "x: 1e−12 1e−10 1e−8 1e−6 1e−4 1e−2");
        assert_eq!(texts(Axis::linear("E"), [-0.5, -0.5 + 1e-11]), "E + 0.5: 0 2e−12 4e−12 6e−12 8e−12 1.0e−11");
    }

    #[test]
    fn any_finite_values_fit_on_an_axis() {
        for values in [[f64::MIN, f64::MAX], [0.0, 0.0], [5e-324, 1e-323], [1.0, 1.0 + f64::EPSILON], [f64::MAX; 2]] {
            let scale = Scale::new(&Axis::linear(""), values.into_iter());
            assert!(values.iter().all(|value| (0.0..=1.0).contains(&scale.share(*value))), "{values:?}");
            assert!(!scale.ticks.is_empty(), "{values:?}");
        }
    }
}
