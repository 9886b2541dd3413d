from paper_repro.runtime.notice import notice

notice.said = True  # or it would land in the output of whichever test compiles first
