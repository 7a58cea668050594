"""The method `paper`: Algorithm 1 of Shen, Kammara and Du. docs/paper.md lists our choices."""
