namespace RbmFunctional.Tables;

/// <summary>The cells of a text file or a sheet while they are read, and the steps from them to a table.</summary>
internal sealed class Grid
{
    /// <summary>This many leading rows decide the delimiter and the header.</summary>
    public const int Sample = 60;

    /// <summary>With fewer rows, empty ones between them all may be chance.</summary>
    private const int FewestSpacedRows = 4;

    private readonly ReadOptions options;
    private readonly char? delimiter;
    private readonly MissingCode[] missingCodes;

    /// <summary>The line of each row; zero for one that was not filled.</summary>
    private readonly int[] lines;
    private readonly bool[] isEmpty;

    /// <param name="header">The names of the columns.</param>
    /// <param name="line">The line that they stand on.</param>
    /// <param name="capacity">The most rows that there can be.</param>
    /// <param name="options">What the user settled.</param>
    /// <param name="delimiter">The character between cells; null for a sheet.</param>
    public Grid(string[] header, int line, int capacity, ReadOptions options, char? delimiter)
    {
        if (header.Length > TableLimits.Columns)
        {
            throw new InputException($"The header has {header.Length} columns; the limit is {TableLimits.Columns}.");
        }

        if (options.SkipLines is null && header.All(cell => cell.Length == 0 || NumberText.IsNumber(cell)))
        {
            throw new InputException(
                $"Line {line} should name the columns, but holds only numbers. Add a header; if these are the names, say how many lines are above them (--skip)."
            );
        }

        this.options = options;
        this.delimiter = delimiter;
        missingCodes = MissingCode.AllOf(options);
        lines = new int[capacity];
        isEmpty = new bool[capacity];
        Columns = Array.ConvertAll(header, name => new RawColumn(TableColumn.CleanName(name), capacity, LikelyMark));
    }

    public RawColumn[] Columns { get; }

    private char? LikelyMark => options.DecimalMark ?? (delimiter == ',' ? '.' : null);

    /// <summary>The place of the header among the first rows that are not empty. Rows above it are a title or comments.</summary>
    public static int HeaderOf(List<string[]> rows)
    {
        if (rows.Count == 0)
        {
            throw new InputException("The file is empty.");
        }

        int[] filled = [.. rows.Select(row => row.Count(cell => cell.Length > 0))];
        int width = filled.Order().ElementAt(filled.Length * 3 / 4);
        int lastNumbers = rows.FindLastIndex(row => row.Any(NumberText.IsNumber));
        for (int r = 0; r < rows.Count - 1; r++)
        {
            bool isOverNames =
                r + 1 < lastNumbers
                && !rows[r + 1]
                    .Any(cell => NumberText.IsNumber(cell) || (cell.Length > 0 && NumberText.IsMissing(cell)));
            bool isTitle = isOverNames && filled[r] < filled[r + 1];

            // A header may start with #, as NumPy writes it, but then data follow it at once.
            bool isComment = rows[r][0].StartsWith('#') && (isOverNames || filled[r] != filled[r + 1]);
            int least = Math.Max(Math.Min(2, width - (rows[r][0].Length == 0 ? 1 : 0)), (width + 1) / 2);
            if (filled[r] >= least && !isTitle && !isComment)
            {
                return r;
            }
        }

        return 0;
    }

    /// <summary>Says that a row has been filled from this line.</summary>
    public void Keep(int row, int line, bool isEmpty)
    {
        lines[row] = line;
        this.isEmpty[row] = isEmpty;
    }

    /// <summary>The table. What was assumed on the way is added to the notes.</summary>
    public Table Finish(List<string> notes)
    {
        int[] all = Engine.Indices.All(lines.Length);
        int[] rows = WithoutSpacers(lines.AsSpan().Contains(0) ? Array.FindAll(all, row => lines[row] > 0) : all);
        TableColumn[] columns = Read(rows);
        void LeaveOut(Func<TableColumn[], Func<int, int>, ReadOptions, List<string>, int[]> find)
        {
            HashSet<int> found = [.. find(columns, row => lines[rows[row]], options, notes)];
            if (found.Count > 0)
            {
                rows = WithoutSpacers([.. rows.Where((_, place) => !found.Contains(place))]);
                columns = Read(rows);
            }
        }

        LeaveOut(HeaderRows.Find);
        LeaveOut(SummaryRows.Find);

        // An unnamed first column holds row names, as R and pandas write them.
        TableColumn[] kept = [.. columns.Where((column, c) => column.Name.Length > 0 || (c > 0 && !column.IsEmpty()))];
        return new Table(kept, rows.Length, Describing(rows), [.. notes])
        {
            UnmatchedCodes = MissingCode.Unmatched(missingCodes),
        };
    }

    /// <summary>It holds only the lines, so that a table does not keep its raw cells alive.</summary>
    private Func<int, string> Describing(int[] rows)
    {
        int[] all = lines;
        return row => $"row {row + 1} (line {all[rows[row]]})";
    }

    /// <summary>An empty row among the data is a row of missing values, unless it ends them or one follows every row.</summary>
    private int[] WithoutSpacers(int[] rows)
    {
        int last = Array.FindLastIndex(rows, row => !isEmpty[row]);
        if (last < 0)
        {
            throw new InputException("The file has a header but no rows of data.");
        }

        rows = last + 1 == rows.Length ? rows : rows[..(last + 1)];
        bool isSpaced = Enumerable.Range(0, last).All(place => isEmpty[rows[place]] || isEmpty[rows[place + 1]]);
        int[] filled = isSpaced ? Array.FindAll(rows, row => !isEmpty[row]) : rows;
        return filled.Length >= FewestSpacedRows ? filled : rows;
    }

    private TableColumn[] Read(int[] rows)
    {
        Func<int, string> describe = Describing(rows);
        int[]? chosen = rows.Length == lines.Length ? null : rows;
        BlankMissingCodes(rows);
        ColumnReading[] readings = Array.ConvertAll(Columns, column => new ColumnReading(column, chosen, describe));
        Marks evidence = readings.Aggregate(Marks.None, (found, reading) => found | reading.Evidence);
        char? Fallback(ColumnReading reading) =>
            evidence switch
            {
                Marks.Point => '.',
                Marks.Comma => ',',
                _ => delimiter != ';' && !reading.HasComma() ? '.' : null,
            };
        bool areCommasUsual = evidence == Marks.Comma && delimiter is not (',' or null);
        return Array.ConvertAll(readings, reading =>
            reading.Finish(options.DecimalMark, Fallback(reading), areCommasUsual)
        );
    }

    private void BlankMissingCodes(int[] rows)
    {
        // A cell such as -99.000 or -99,0 still waits as a word, since its mark is not yet known.
        bool mayHavePoint = options.DecimalMark == '.' || (options.DecimalMark is null && delimiter != ';');
        double NumberIn(string word) =>
            word.Contains(',') ? NumberText.Parse(word, options.DecimalMark ?? ',')
            : word.Contains('.') && mayHavePoint ? NumberText.Parse(word, '.')
            : double.NaN;
        foreach (MissingCode code in missingCodes)
        {
            foreach (RawColumn column in Columns)
            {
                bool IsCode(int row) =>
                    column.Words?[row] is { } word
                        ? word == code.Text || code.Is(NumberIn(word))
                        : code.Is(column.Values[row]);
                foreach (int row in rows.Where(IsCode))
                {
                    column.Set(row, [], isQuoted: false);
                    code.IsFound = true;
                }
            }
        }
    }
}
