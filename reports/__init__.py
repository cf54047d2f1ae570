"""Tables in, HTML out: one offline page and one plain sentence for a run, a study or a screen."""
