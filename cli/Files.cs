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
        """;

    public const string WriteOptions = """
        --format NAME: text (default), json, csv or html.
        --output FILE: Write here instead of to standard output.
        """;

    private readonly List<string> taken = [];

    public ReportFormat Format { get; } = flags.Choice<ReportFormat>("--format") ?? ReportFormat.Text;

    public Table Data()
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
        };
        return Read(flags.File, options);
    }

    /// <summary>A further table. The decimal mark and encoding that were given for the data hold for it too.</summary>
    public Table Other(string path) =>
        Read(path, new ReadOptions { DecimalMark = flags.Text("--decimal")?[0], Encoding = flags.Text("--encoding") });

    public string Text()
    {
        Reads(flags.File);
        using StreamReader reader =
            flags.File == "-" ? new StreamReader(terminal.OpenInput())
            : File.Exists(flags.File) ? File.OpenText(flags.File)
            : throw new InputException($"Cannot read '{flags.File}': there is no such file.");
        return reader.ReadToEnd();
    }

    /// <summary>The path that an option names, once it is known not to be a file that this run reads or already writes.</summary>
    public string? Target(string option)
    {
        if (flags.Text(option) is not { } path)
        {
            return null;
        }

        if (
            path.Length == 0
            || Directory.Exists(path)
            || !Directory.Exists(Path.GetDirectoryName(Path.GetFullPath(path)))
        )
        {
            throw new InputException($"{option} needs the name of a file in a folder that exists, not '{path}'.");
        }

        // Names that differ only in case are one file on Windows and macOS.
        if (
            taken.Exists(other =>
                string.Equals(
                    Resolved(other),
                    Resolved(path),
                    OperatingSystem.IsLinux() ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase
                )
            )
        )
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

    /// <summary>The path with every link in it followed.</summary>
    private static string Resolved(string path)
    {
        string full = Path.GetFullPath(path);
        if (Path.GetDirectoryName(full) is not { } folder)
        {
            return full;
        }

        var file = new FileInfo(Path.Join(Resolved(folder), Path.GetFileName(full)));
        return file.LinkTarget is null
            ? file.FullName
            : Resolved(file.ResolveLinkTarget(returnFinalTarget: true)!.FullName);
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
