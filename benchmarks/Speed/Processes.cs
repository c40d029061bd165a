using System.Diagnostics;

namespace RbmFunctional.Benchmarks;

/// <summary>The other programs that a benchmark runs: R, the installed tool, and a bare .NET program.</summary>
internal static class Processes
{
    private static readonly Lazy<string> Kernel = new(BestKernel);
    private static readonly Lazy<string> InstalledTool = new(InstallTool);

    public static string Folder { get; } = Directory.CreateTempSubdirectory("rbm-benchmarks").FullName;

    public static string Root { get; } = FindRoot(AppContext.BaseDirectory);

    /// <summary>The OpenBLAS kernel that is fastest here. An older OpenBLAS takes a slow one on a processor that it does not know.</summary>
    public static string BlasKernel => Kernel.Value;

    public static string Tool => InstalledTool.Value;

    public static string Run(string program, params string[] arguments) => Run(program, arguments, null);

    /// <summary>Each fitter's median seconds for one fit, and its estimates for the first response.</summary>
    public static (double Seconds, double[] Estimates)[] R(Workload data, string link, params string[] fitters)
    {
        string file = Path.Join(Folder, "data.bin");
        using (FileStream stream = File.Create(file))
        {
            foreach (
                double[] column in data
                    .Columns.Select(column => column.Values)
                    .Prepend([.. Enumerable.Repeat(1.0, data.Rows)])
                    .Concat(data.Responses)
            )
            {
                stream.Write(System.Runtime.InteropServices.MemoryMarshal.AsBytes(column.AsSpan()));
            }
        }

        return Peers(
            BlasKernel,
            [file, $"{data.Rows}", $"{data.Columns.Length + 1}", $"{data.Responses.Length}", link, .. fitters]
        );
    }

    public static string WriteCsv(string name, string header, IEnumerable<double[]> rows)
    {
        string file = Path.Join(Folder, $"{name}.csv");
        File.WriteAllLines(
            file,
            rows.Select(row => string.Join(',', row.Select(value => $"{value:G8}"))).Prepend(header)
        );
        return file;
    }

    public static string HelloWorld()
    {
        string folder = Path.Join(Folder, "hello");
        Run("dotnet", "new", "console", "--output", folder);
        Run(
            "dotnet",
            "build",
            folder,
            "--configuration",
            "Release",
            "--output",
            Path.Join(folder, "out"),
            "--disable-build-servers"
        );
        return Path.Join(folder, "out", "hello");
    }

    private static string FindRoot(string folder) =>
        File.Exists(Path.Join(folder, "RbmFunctional.sln")) ? folder : FindRoot(Path.GetDirectoryName(folder)!);

    private static string InstallTool()
    {
        string feed = Path.Join(Folder, "feed");
        Run("dotnet", "pack", Path.Join(Root, "cli"), "--output", feed, "--disable-build-servers");
        Run(
            "dotnet",
            ["tool", "install", "RbmFunctional.Cli", "--tool-path", Path.Join(Folder, "tool"), "--source", feed],
            ("NUGET_PACKAGES", Path.Join(Folder, "packages"))
        );
        return Path.Join(Folder, "tool", "rbm");
    }

    private static string BestKernel()
    {
        string[] candidates =
            System.Runtime.Intrinsics.X86.Avx512F.IsSupported ? ["", "Haswell", "Zen", "SkylakeX"]
            : System.Runtime.Intrinsics.X86.Avx2.IsSupported ? ["", "Haswell", "Zen"]
            : [""];
        return candidates.MinBy(kernel => Peers(kernel, ["kernel"])[0].Seconds)!;
    }

    private static (double Seconds, double[] Estimates)[] Peers(string kernel, string[] arguments) =>
        [
            .. Run(
                    "Rscript",
                    [Path.Join(AppContext.BaseDirectory, "peers.R"), .. arguments],
                    kernel == "" ? null : ("OPENBLAS_CORETYPE", kernel)
                )
                .Split('\n', StringSplitOptions.RemoveEmptyEntries)
                .Select(line =>
                    Array.ConvertAll(line.Split(' ', StringSplitOptions.RemoveEmptyEntries)[1..], double.Parse)
                )
                .Select(numbers => (numbers[0], numbers[1..])),
        ];

    private static string Run(string program, string[] arguments, (string Name, string Value)? variable)
    {
        var start = new ProcessStartInfo(program, arguments)
        {
            RedirectStandardOutput = true,
            WorkingDirectory = Folder,
        };
        if (variable is var (name, value))
        {
            start.Environment[name] = value;
        }

        using Process process = Process.Start(start)!;
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0
            ? output
            : throw new InvalidOperationException($"{program} {string.Join(' ', arguments)} failed: {output}");
    }
}
