"""Evolution as a sequence of invasions, in which the ecology settles between rare mutations."""
