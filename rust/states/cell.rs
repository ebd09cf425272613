//! What a state records about one element.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Nothing that matters reads the element any more. A spent dependency is forgotten too.
    Forgotten,
    Operational,
    Failed,
    FailSafe,
}

/// From the lowest bit: the status (2 bits), two flags for inputs of spare gates, and a counter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cell(pub u32);

impl Cell {
    pub const FORGOTTEN: Self = Self(0);
    pub const OPERATIONAL: Self = Self(Status::Operational as u32);

    const STATUS: u32 = 3;
    /// No spare gate can claim the element. This is for good: it is let go only by failing.
    pub(super) const TAKEN: u32 = 4;
    /// The spare module that the element names is active.
    pub(super) const ACTIVE: u32 = 8;
    pub(super) const COUNTER_SHIFT: u32 = 4;

    /// The bits needed by a cell whose counter reaches `max_counter`.
    pub fn width(has_flags: bool, max_counter: usize) -> u32 {
        match max_counter.checked_ilog2() {
            Some(log) => Self::COUNTER_SHIFT + log + 1,
            None if has_flags => Self::COUNTER_SHIFT,
            None => 2,
        }
    }

    #[inline]
    pub fn status(self) -> Status {
        match self.0 & Self::STATUS {
            0 => Status::Forgotten,
            1 => Status::Operational,
            2 => Status::Failed,
            _ => Status::FailSafe,
        }
    }

    #[inline]
    pub fn is_operational(self) -> bool {
        self.status() == Status::Operational
    }

    #[inline]
    pub fn is_failed(self) -> bool {
        self.status() == Status::Failed
    }

    #[inline]
    pub fn is_fail_safe(self) -> bool {
        self.status() == Status::FailSafe
    }

    #[inline]
    pub fn is_unfailed(self) -> bool {
        self.is_operational() || self.is_fail_safe()
    }

    /// A failed element has no use for its counter.
    #[inline]
    pub fn set_status(&mut self, status: Status) {
        self.0 = self.0 & !Self::STATUS | status as u32;
        if status == Status::Failed {
            self.set_counter(0);
        }
    }

    /// Keeps the status and counter only if `is_kept`, and sets the two flags.
    #[inline]
    pub fn recall(&mut self, is_kept: bool, is_taken: bool, is_active: bool) {
        let rest = if is_kept { self.0 & !(Self::TAKEN | Self::ACTIVE) } else { 0 };
        self.0 = rest | (u32::from(is_taken) * Self::TAKEN) | (u32::from(is_active) * Self::ACTIVE);
    }

    #[inline]
    pub fn is_claimable(self) -> bool {
        self.0 & Self::TAKEN == 0 && !self.is_failed()
    }

    #[inline]
    pub fn take(&mut self) {
        self.0 |= Self::TAKEN;
    }

    #[inline]
    pub fn is_active(self) -> bool {
        self.0 & Self::ACTIVE != 0
    }

    #[inline]
    pub fn activate(&mut self) {
        self.0 |= Self::ACTIVE;
    }

    /// An event's finished Erlang phases, or the position of the input that a spare gate uses.
    #[inline]
    pub fn counter(self) -> usize {
        (self.0 >> Self::COUNTER_SHIFT) as usize
    }

    #[inline]
    pub fn set_counter(&mut self, counter: usize) {
        self.0 =
            self.0 & ((1 << Self::COUNTER_SHIFT) - 1) | (counter as u32) << Self::COUNTER_SHIFT;
    }
}
