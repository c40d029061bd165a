using System.Diagnostics;
using System.Runtime.InteropServices;

namespace RbmFunctional.Benchmarks;

/// <summary>How time and memory grow with threads, rows and parameters, and how the kernels and the start compare with the best possible.</summary>
internal static partial class Scaling
{
    public static unsafe IEnumerable<Figure> Blas()
    {
        const int Rows = 200_000,
            Width = 50,
            ColumnMajor = 102,
            Plain = 111,
            Transposed = 112,
            Lower = 122;
        Workload data = Workload.Logistic(Rows, Width);
        Fit fit = data.Fit(Method.Implicit);
        Action iteration = Twin.Insides.Iteration(fit);
        double[] x = [.. Enumerable.Repeat(1.0, Rows), .. data.Columns.SelectMany(column => column.Values)],
            small = new double[Width * Width],
            tall = new double[x.Length];

        // OpenBLAS reads the C library's environment, which .NET's own setter does not change.
        _ = Processes.BlasKernel == "" ? 0 : SetVariable("OPENBLAS_CORETYPE", Processes.BlasKernel, 1);
        void Products()
        {
            fixed (
                double* design = x,
                    square = small,
                    product = tall
            )
            {
                for (int k = 0; k < 2; k++)
                {
                    Syrk(ColumnMajor, Lower, Transposed, Width, Rows, 1, design, Rows, 0, square, Width);
                    Gemm(
                        ColumnMajor,
                        Plain,
                        Plain,
                        Rows,
                        Width,
                        Width,
                        1,
                        design,
                        Rows,
                        square,
                        Width,
                        0,
                        product,
                        Rows
                    );
                }
            }
        }

        // Not by turns: OpenBLAS's idle threads spin, and would take a core from our side.
        double ours = Clock.Medians(iteration)[0];
        return
        [
            Figure.Costs(
                "one adjusted iteration, n = 200,000, p = 50",
                ours,
                $"OpenBLAS ({Processes.BlasKernel}), two `dsyrk` and two `dgemm`",
                Clock.Medians(Products)[0],
                1.3
            ),
        ];
    }

    public static IEnumerable<Figure> Threads()
    {
        Workload data = Workload.Logistic(200_000, 50);
        double[] times = Clock.Medians(
            () => data.Fit(Method.Implicit, threads: 2),
            () => data.Fit(Method.Implicit, threads: 1)
        );
        return [Figure.Faster("two threads, n = 200,000, p = 50", times[0], "one thread", times[1], 1.7)];
    }

    public static IEnumerable<Figure> Sizes()
    {
        static Figure Compare(string name, Workload larger, string other, Workload smaller, double target) =>
            Clock.Medians(() => larger.Fit(Method.Implicit), () => smaller.Fit(Method.Implicit)) is var times
                ? Figure.Costs(name, times[0], other, times[1], target)
                : null;
        yield return Compare(
            "n = 1,000,000, p = 50",
            Workload.Logistic(1_000_000, 50),
            "n = 100,000",
            Workload.Logistic(100_000, 50),
            12
        );
        yield return Compare(
            "p = 200, n = 20,000",
            Workload.Logistic(20_000, 200),
            "p = 100",
            Workload.Logistic(20_000, 100),
            5
        );
    }

    /// <summary>The peak of a whole new process, which holds the user's own arrays too.</summary>
    public static IEnumerable<Figure> Memory()
    {
        const double Design = 1_000_000 * 50 * 8.0;
        double peak = double.Parse(
            Processes.Run(Environment.ProcessPath!, "memory-child"),
            System.Globalization.CultureInfo.InvariantCulture
        );
        return
        [
            new Figure(
                "peak memory, n = 1,000,000, p = 50",
                $"{peak / 1e6:F0} MB",
                $"the design, {Design / 1e6:F0} MB",
                peak / Design,
                "× the size",
                2.5,
                false
            ),
        ];
    }

    public static int MemoryChild()
    {
        Workload.Logistic(1_000_000, 50).Fit(Method.Implicit);
        Console.WriteLine(Process.GetCurrentProcess().PeakWorkingSet64);
        return 0;
    }

    public static IEnumerable<Figure> Startup()
    {
        (string tool, string hello, string file) = (
            Processes.Tool,
            Processes.HelloWorld(),
            Path.Join(Processes.Root, "examples", "endometrial.csv")
        );
        double[] times = Clock.Medians(
            () => Processes.Run(tool, "fit", file, "--formula", "HG ~ NV + PI + EH", "--family", "binomial"),
            () => Processes.Run(hello)
        );
        return
        [
            Figure.Costs(
                "a separated logistic fit of 79 rows, installed tool",
                times[0],
                "a .NET hello world",
                times[1],
                5
            ),
        ];
    }

    [LibraryImport("libc", EntryPoint = "setenv", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int SetVariable(string name, string value, int overwrite);

    [LibraryImport("libopenblas.so.0", EntryPoint = "cblas_dsyrk")]
    private static unsafe partial void Syrk(
        int order,
        int triangle,
        int transpose,
        int n,
        int k,
        double alpha,
        double* a,
        int lda,
        double beta,
        double* c,
        int ldc
    );

    [LibraryImport("libopenblas.so.0", EntryPoint = "cblas_dgemm")]
    private static unsafe partial void Gemm(
        int order,
        int transposeA,
        int transposeB,
        int m,
        int n,
        int k,
        double alpha,
        double* a,
        int lda,
        double* b,
        int ldb,
        double beta,
        double* c,
        int ldc
    );
}
