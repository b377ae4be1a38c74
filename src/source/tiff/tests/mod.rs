mod case;
mod codings;
mod structure;
