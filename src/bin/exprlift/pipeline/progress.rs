//! A progress bar on standard error, once a run has taken a while. It shows only on a terminal.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

const DELAY: Duration = Duration::from_millis(700);

pub struct Progress {
    pub bar: ProgressBar,
    /// Whether the bar is still to appear.
    pub is_due: bool,
}

impl Progress {
    pub fn new(quiet: bool) -> Self {
        Self { bar: ProgressBar::hidden().with_finish(ProgressFinish::AndClear), is_due: !quiet }
    }

    pub fn show_if_due(&mut self) {
        if self.is_due && self.bar.elapsed() > DELAY {
            self.is_due = false;
            let template = match self.bar.length() {
                Some(_) => "{wide_bar} {percent:>3}%, {eta} left",
                None => "{spinner} {decimal_bytes} read",
            };
            self.bar.set_style(ProgressStyle::with_template(template).expect("a valid template"));
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
    }
}
