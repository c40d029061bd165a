using System.CommandLine;

namespace RbmFunctional.Cli;

/// <summary>The files that one run reads and writes.</summary>
internal sealed class Files(Flags flags, Terminal terminal)
{
    public const string ReadOptions = """
        --sheet NAME: The sheet of a workbook, by name or number.
        --delimiter CHAR: The character between cells, or 'tab'. Detected by default.
        --decimal CHAR: The decimal mark, . or , for a file that leaves it unclear.
        --encoding NAME: The text encoding, such as windows-1250.
        --skip LINES: The number of lines above the header. Detected by default.
        --header-rows N: The number of rows in the header; the first names the columns. Detected by default.
        --summary-rows N: The number of last rows that hold sums or means, to leave out. Detected by default.
        --missing CODE,...: Further cells that stand for a missing value, such as -99.
        """;

    public const string WriteOptions = """
        --format NAME: text (default), json, csv, html, markdown or latex.
        --output FILE: Write here instead of to standard output.
        """;

    private readonly List<string> taken = [];

    /// <summary>The further tables that have been read. Every fit of a scan asks for them again.</summary>
    private readonly Dictionary<string, Table> others = [];

    public static Argument DataFile =>
        new Argument<string>("file")
        {
            Description = "A CSV, TSV, Excel, Stata, SPSS, SAS transport or Parquet file; - for standard input.",
        };

    public ReportFormat Format { get; } = flags.Choice<ReportFormat>("--format") ?? ReportFormat.Text;

    public Table Data() => Data(flags.File);

    public Table Data(string path)
    {
        char? Character(string option) =>
            flags.Text(option) switch
            {
                null => null,
                "tab" or "\\t" => '\t',
                [var only] => only,
                var other => throw new InputException($"{option} needs one character, not '{other}'."),
            };
        var options = new ReadOptions
        {
            Sheet = flags.Text("--sheet"),
            Delimiter = Character("--delimiter"),
            DecimalMark = Character("--decimal"),
            Encoding = flags.Text("--encoding"),
            SkipLines = flags.Whole("--skip"),
            HeaderRows = flags.Whole("--header-rows"),
            SummaryRows = flags.Whole("--summary-rows"),
            MissingCodes = flags.Names("--missing"),
        };
        return Read(path, options);
    }

    /// <summary>A further table. The decimal mark, encoding and missing codes that were given for the data hold for it too.</summary>
    public Table Other(string path)
    {
        var options = new ReadOptions
        {
            DecimalMark = flags.Text("--decimal")?[0],
            Encoding = flags.Text("--encoding"),
            MissingCodes = flags.Names("--missing"),
        };
        lock (others)
        {
            return others.TryGetValue(path, out Table? known) ? known : others[path] = Read(path, options);
        }
    }

    public SavedModel Model(string path)
    {
        Reads(path);
        return path == "-" ? SavedModel.Load(terminal.OpenInput()) : SavedModel.Load(path);
    }

    public string Text(string file)
    {
        Reads(file);
        string path = RealPath.Of(file);
        if (file != "-" && !File.Exists(path))
        {
            throw new InputException($"Cannot read '{file}': there is no such file.");
        }

        using StreamReader reader = file == "-" ? new StreamReader(terminal.OpenInput()) : File.OpenText(path);
        return reader.ReadToEnd();
    }

    /// <summary>The path that an option names, once it is known not to be a file that this run reads or already writes.</summary>
    public string? Target(string option)
    {
        if (flags.Text(option) is not { } path)
        {
            return null;
        }

        string real = RealPath.Of(path);
        if (path.Length == 0 || Directory.Exists(real) || !Directory.Exists(Path.GetDirectoryName(real)))
        {
            throw new InputException($"{option} needs the name of a file in a folder that exists, not '{path}'.");
        }

        // Names that differ only in case are one file on Windows and macOS.
        StringComparer names = OperatingSystem.IsLinux() ? StringComparer.Ordinal : StringComparer.OrdinalIgnoreCase;
        if (taken.Select(RealPath.Of).Contains(real, names))
        {
            throw new InputException(
                $"{option} would overwrite '{path}', which this command also uses. Choose another name."
            );
        }

        taken.Add(path);
        return path;
    }

    /// <summary>Warnings also go to standard error, unless they already stand in text on the terminal.</summary>
    public void Write(Report report, string? target, IEnumerable<string> warnings)
    {
        if (target is null)
        {
            terminal.Output.Write(report.Format(Format));
        }
        else
        {
            report.Save(target, Format);
        }

        foreach (string warning in Format == ReportFormat.Text && target is null ? [] : warnings)
        {
            terminal.Error.WriteLine($"rbm: warning: {warning}");
        }
    }

    /// <summary>Standard input may be a file too, which Linux shows as a link.</summary>
    private void Reads(string path) => taken.Add(path == "-" ? "/dev/stdin" : path);

    private Table Read(string path, ReadOptions options)
    {
        Table table = path == "-" ? Table.Read(terminal.OpenInput(), options) : Table.Read(path, options);
        Reads(path);
        return table;
    }
}
