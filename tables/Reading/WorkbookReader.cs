using System.Globalization;
using System.IO.Compression;
using System.Text;
using ExcelDataReader;

namespace RbmFunctional.Tables;

/// <summary>Reads one sheet of an Excel workbook.</summary>
internal static class WorkbookReader
{
    public static Table Read(byte[] bytes, ReadOptions options)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        List<string> notes = [];
        List<(int Line, object?[] Cells)> rows;
        try
        {
            using var stream = new MemoryStream(bytes);
            CheckUnpackedSize(stream, bytes[0] == 'P');
            using IExcelDataReader reader = ExcelReaderFactory.CreateReader(stream);
            ChooseSheet(reader, options.Sheet, notes);
            rows = Rows(reader, options.SkipLines ?? 0);
        }
        catch (Exception error) when (error is not (InputException or OutOfMemoryException))
        {
            // The library reports a damaged file by many kinds of exception.
            throw new InputException($"The file cannot be read as an Excel workbook: {error.Message}", error);
        }

        List<string[]> sample = [.. rows.Take(Grid.Sample).Select(row => Array.ConvertAll(row.Cells, Text))];
        int place = options.SkipLines is null || sample.Count == 0 ? Grid.HeaderOf(sample) : 0;
        RawColumn[] columns = Grid.Columns(
            sample[place],
            rows[place].Line,
            rows.Count - place - 1,
            options.DecimalMark,
            options.SkipLines is not null
        );
        rows = rows[(place + 1)..];
        for (int row = 0; row < rows.Count; row++)
        {
            for (int c = 0; c < columns.Length; c++)
            {
                if (TableColumn.NumberOf(rows[row].Cells[c]) is var number and not double.NaN)
                {
                    columns[c].Set(row, number);
                }
                else
                {
                    columns[c].Set(row, Text(rows[row].Cells[c]));
                }
            }
        }

        return Grid.Finish(columns, [.. rows.Select(row => row.Line)], options.DecimalMark, true, notes);
    }

    private static string Text(object? cell) =>
        (
            cell is DateTime date
                ? date.ToString("s", CultureInfo.InvariantCulture).Replace("T00:00:00", "")
                : Convert.ToString(cell, CultureInfo.InvariantCulture) ?? ""
        ).Trim();

    private static void CheckUnpackedSize(MemoryStream stream, bool isZip)
    {
        using ZipArchive? archive = isZip ? new ZipArchive(stream, ZipArchiveMode.Read, leaveOpen: true) : null;
        if (archive?.Entries.Sum(entry => (double)entry.Length) > TableLimits.UnpackedWorkbookBytes)
        {
            throw new InputException(
                $"The workbook unpacks to more than the limit of {TableLimits.UnpackedWorkbookBytes} bytes. Save the sheet as CSV."
            );
        }

        stream.Position = 0;
    }

    private static void ChooseSheet(IExcelDataReader reader, string? wanted, List<string> notes)
    {
        var sheets = new List<(string Name, bool IsUsed)>();
        do
        {
            sheets.Add((reader.Name, reader.FieldCount > 0 && reader.VisibleState == "visible"));
        } while (reader.NextResult());

        int index =
            wanted is null ? Math.Max(0, sheets.FindIndex(sheet => sheet.IsUsed))
            : sheets.FindIndex(sheet => sheet.Name.Equals(wanted, StringComparison.OrdinalIgnoreCase))
                is var named
                    and >= 0
                ? named
            : int.TryParse(wanted, CultureInfo.InvariantCulture, out int number)
            && number >= 1
            && number <= sheets.Count
                ? number - 1
            : throw new InputException(
                $"The workbook has no sheet '{wanted}'.{Suggestion.For(wanted, sheets.Select(sheet => sheet.Name))}"
            );
        if (wanted is null && sheets.Count(sheet => sheet.IsUsed) > 1)
        {
            notes.Add(
                $"Sheet '{sheets[index].Name}' was read. The workbook has {string.Join(", ", sheets.Select(sheet => $"'{sheet.Name}'"))}; choose with --sheet."
            );
        }

        reader.Reset();
        for (int k = 0; k < index; k++)
        {
            reader.NextResult();
        }
    }

    private static List<(int Line, object?[] Cells)> Rows(IExcelDataReader reader, int skip)
    {
        if ((long)reader.RowCount * reader.FieldCount > TableLimits.WorkbookCells)
        {
            throw new InputException(
                $"The sheet spans {reader.RowCount} rows and {reader.FieldCount} columns; the limit is {TableLimits.WorkbookCells} cells."
            );
        }

        var rows = new List<(int, object?[])>();
        for (int line = 1; reader.Read(); line++)
        {
            // The library gives null for #N/A and every other error value, so those cells count as missing.
            object?[] cells = [.. Enumerable.Range(0, reader.FieldCount).Select(reader.GetValue)];
            if (line > skip && cells.Any(cell => cell is double || Text(cell).Length > 0))
            {
                rows.Add((line, cells));
            }
        }

        return rows;
    }
}
