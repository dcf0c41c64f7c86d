"""The files that go with a table: sets, references and proteins."""
