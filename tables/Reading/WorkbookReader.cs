using System.Globalization;
using System.Text;
using ExcelDataReader;
using ExcelDataReader.Exceptions;

namespace RbmFunctional.Tables;

/// <summary>Reads one sheet of an Excel workbook.</summary>
internal static class WorkbookReader
{
    public static Table Read(byte[] bytes, ReadOptions options)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        List<string> notes = [];
        List<Row> rows;
        List<(int Line, int Column)> uncomputed;
        try
        {
            using WorkbookPackage? package = WorkbookPackage.Open(bytes);
            using IExcelDataReader reader = ExcelReaderFactory.CreateReader(new MemoryStream(bytes));
            int sheet = ChooseSheet(reader, options.Sheet, notes);
            rows = Rows(reader, options.SkipLines ?? 0);
            uncomputed = package?.UncomputedCells(sheet) ?? [];
        }
        catch (InvalidPasswordException error)
        {
            throw new InputException("The workbook is protected by a password. Save a copy without one.", error);
        }
        catch (Exception error) when (error is not (InputException or OutOfMemoryException))
        {
            // The library reports a damaged file by many kinds of exception.
            throw new InputException($"The file cannot be read as an Excel workbook: {error.Message}", error);
        }

        return ToTable(rows, uncomputed, options, notes);
    }

    private static Table ToTable(
        List<Row> rows,
        List<(int Line, int Column)> uncomputed,
        ReadOptions options,
        List<string> notes
    )
    {
        int width = rows.Count == 0 ? 0 : rows.Max(row => row.Cells.Length);
        int span = rows.Count == 0 ? 0 : rows[^1].Line - rows[0].Line;
        CheckSize((long)span * width);
        List<string[]> sample =
        [
            .. rows.Take(Grid.Sample).Select(row => Enumerable.Range(0, width).Select(c => Text(row[c])).ToArray()),
        ];
        int place = options.SkipLines is null || sample.Count == 0 ? Grid.HeaderOf(sample) : 0;
        int headerLine = rows[place].Line;
        var grid = new Grid(sample[place], headerLine, rows[^1].Line - headerLine, options, delimiter: null);
        int next = place + 1;
        for (int line = headerLine + 1; next < rows.Count; line++)
        {
            Row? cells = rows[next].Line == line ? rows[next++] : null;
            int row = line - headerLine - 1;
            for (int c = 0; c < width; c++)
            {
                grid.Columns[c].Values[row] = TableColumn.NumberOf(cells?[c]);
                if (double.IsNaN(grid.Columns[c].Values[row]))
                {
                    // The text is taken as it stands, so its own quotation marks are doubled as in a quoted cell.
                    grid.Columns[c]
                        .Set(row, Encoding.UTF8.GetBytes(Text(cells?[c]).Replace("\"", "\"\"")), isQuoted: true);
                }
            }

            grid.Keep(row, line, isEmpty: cells is null);
        }

        foreach ((int line, int c) in uncomputed.Where(cell => cell.Line > headerLine && cell.Column < width))
        {
            grid.Columns[c].Defect ??=
                $"Column '{grid.Columns[c].Name}' has a formula with no stored value on line {line}. Open the workbook in a spreadsheet program and save it, which computes its formulas.";
        }

        return grid.Finish(notes);
    }

    private static string Text(object? cell) =>
        cell is DateTime date
            ? date.ToString("s", CultureInfo.InvariantCulture).Replace("T00:00:00", "")
            : (Convert.ToString(cell, CultureInfo.InvariantCulture) ?? "").Trim();

    /// <summary>A cell with only a format has none. Nor has an error value such as #N/A, for which the library gives null.</summary>
    private static bool HasValue(object? cell) => cell is double || (cell is not null && Text(cell).Length > 0);

    private static void CheckSize(long cells)
    {
        if (cells > TableLimits.WorkbookCells)
        {
            throw new InputException(
                $"The sheet's values span more than the limit of {TableLimits.WorkbookCells} cells."
            );
        }
    }

    /// <summary>Moves the reader to the start of the sheet, and returns its place.</summary>
    private static int ChooseSheet(IExcelDataReader reader, string? wanted, List<string> notes)
    {
        var sheets = new List<(string Name, bool IsUsed)>();
        do
        {
            bool isUsed = false;
            while (wanted is null && reader.VisibleState == "visible" && !isUsed && reader.Read())
            {
                isUsed = Cells(reader).Length > 0;
            }

            sheets.Add((reader.Name, isUsed));
        } while (reader.NextResult());

        int index = wanted is null
            ? Math.Max(0, sheets.FindIndex(sheet => sheet.IsUsed))
            : PlaceOf(wanted, sheets.ConvertAll(sheet => sheet.Name));
        if (sheets.Count(sheet => sheet.IsUsed) > 1)
        {
            string names = string.Join(", ", sheets.Select(sheet => $"'{sheet.Name}'"));
            notes.Add($"Sheet '{sheets[index].Name}' was read. The workbook has {names}; choose with --sheet.");
        }

        reader.Reset();
        for (int k = 0; k < index; k++)
        {
            reader.NextResult();
        }

        return index;
    }

    private static int PlaceOf(string wanted, List<string> names)
    {
        int place = names.FindIndex(name => name.Equals(wanted, StringComparison.OrdinalIgnoreCase));
        if (place >= 0)
        {
            return place;
        }

        return
            int.TryParse(wanted, CultureInfo.InvariantCulture, out int number) && number >= 1 && number <= names.Count
            ? number - 1
            : throw new InputException($"The workbook has no sheet '{wanted}'.{Suggestion.For(wanted, names)}");
    }

    /// <summary>The reader's row, up to its last value.</summary>
    private static object?[] Cells(IExcelDataReader reader)
    {
        int count = reader.FieldCount;
        while (count > 0 && !HasValue(reader.GetValue(count - 1)))
        {
            count--;
        }

        return [.. Enumerable.Range(0, count).Select(reader.GetValue)];
    }

    private static List<Row> Rows(IExcelDataReader reader, int skip)
    {
        var rows = new List<Row>();
        long total = 0;
        for (int line = 1; reader.Read(); line++)
        {
            if (line > skip && Cells(reader) is { Length: > 0 } cells)
            {
                CheckSize(total += cells.Length);
                rows.Add(new Row(line, cells));
            }
        }

        return rows;
    }

    private sealed record Row(int Line, object?[] Cells)
    {
        public object? this[int column] => column < Cells.Length ? Cells[column] : null;
    }
}
