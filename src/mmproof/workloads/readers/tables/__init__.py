"""CSV and its relatives: `columns` reads --columns, `layout` the header, `rows` the rest."""
