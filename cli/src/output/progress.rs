//! A progress bar on standard error, for work that proves long. It is drawn on terminals only.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

const QUIET_TIME: Duration = Duration::from_secs(1);
const PARTS: u64 = 10_000;
/// A step can take less time than a look at the clock, so up to this many go by between looks.
const LONGEST_STRIDE: u32 = 256;

pub struct Progress {
    bar: Option<ProgressBar>,
    started: Instant,
    last_look: Instant,
    stride: u32,
    skipped: u32,
}

impl Progress {
    pub fn on_terminal() -> Option<Self> {
        let now = Instant::now();
        std::io::stderr().is_terminal().then_some(Self {
            bar: None,
            started: now,
            last_look: now,
            stride: 1,
            skipped: 0,
        })
    }

    /// `share` runs from 0 to 1.
    #[inline]
    pub fn show(&mut self, share: impl FnOnce() -> f64) {
        self.skipped += 1;
        if self.skipped >= self.stride {
            self.look(share());
        }
    }

    fn look(&mut self, share: f64) {
        let now = Instant::now();
        let is_early = now - self.last_look < Duration::from_micros(100);
        self.stride = if is_early { (2 * self.stride).min(LONGEST_STRIDE) } else { self.stride.div_ceil(2) };
        (self.last_look, self.skipped) = (now, 0);
        if now - self.started > QUIET_TIME {
            let position = (share * PARTS as f64) as u64;
            let bar = self.bar.get_or_insert_with(|| {
                let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%, {msg} left");
                let bar = ProgressBar::new(PARTS).with_finish(ProgressFinish::AndClear);
                style.into_iter().fold(bar, ProgressBar::with_style)
            });
            if position != bar.position() {
                let left = (now - self.started).as_secs_f64() * (1.0 - share) / share;
                bar.set_message(format!("{:#}", HumanDuration(Duration::try_from_secs_f64(left).unwrap_or_default())));
                bar.set_position(position);
            }
        }
    }
}
