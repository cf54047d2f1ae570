"""Tables in, HTML out: one offline page and one verdict for a run, study, search or screen."""
