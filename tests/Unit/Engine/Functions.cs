using System.Runtime.Intrinsics;
using RbmFunctional.Engine;
using static RbmFunctional.Expr;

namespace RbmFunctional.Tests;

public class Functions
{
    /// <summary>The expected values are from mpmath, at 300 digits or more.</summary>
    [Fact]
    public void ValuesAndThreeDerivativesKeepTheirRelativeAccuracyInTheTails()
    {
        Table table = Table.Read(Expected("tails.csv"));
        Assert.All(table.Text("function"), (name, row) =>
        {
            Func<Expr, Expr> function =
                name == "cloglog"
                    ? Link.Cloglog.LogMean
                    : x =>
                        new Tables.Translator(new Dictionary<string, Expr> { ["t"] = x }).Translate(
                            Tables.Parser.Parse(name!)
                        );
            foreach (string order in new[] { "value", "first", "second", "third" })
            {
                Close(
                    table.Numbers(order)[row],
                    function(Column([table.Numbers("t")[row]])).Values(1)[0],
                    order == "third" ? 1e-9 : 1e-11
                );
                Func<Expr, Expr> lower = function;
                function = x => Derivative(lower, x);
            }
        });
    }

    [Fact]
    public void AnUnchosenBranchLeaksNoNaN()
    {
        Expr a = Parameter.Scalar("a"),
            x = Column([-4, -1, 0, 1, 4]);
        Evaluation at = Model.Objective(Where(a * x > 0, Sqrt(a * x) + Log(a * x), -a * a)).Evaluate([1]);
        Close(3 + Math.Log(4) - 3, at.Objective);
        Close(1.5 + 2 - 6, at.Score[0]);
        Assert.True(double.IsFinite(at.Adjustment[0]));
    }

    [Fact]
    public void LogSumExpNeitherOverflowsNorUnderflows() =>
        Close(
            [1000 + Math.Log(2), -1000 + Math.Log(2), 5],
            LogSumExp(Column([1000, -1000, 5]), Column([1000, -1000, double.NegativeInfinity])).Values(3),
            1e-15
        );

    [Theory]
    [InlineData(1, 1)]
    [InlineData(5, 7)]
    [InlineData(13, 13)]
    public unsafe void KernelsOfEveryWidthAgreeWithPlainLoops(int left, int right)
    {
        const int Rows = 48;
        var random = new Random(left);
        double[] cells = [.. Enumerable.Range(0, (left + right + 6) * Rows).Select(_ => random.NextDouble())];
        var m = new Dense(left, right, [.. cells.Take(left * right)]);
        int second = left == right ? 0 : left;
        double X(int column, int row) => cells[((6 + column) * Rows) + row];
        foreach (
            Kernels kernels in new Kernels[]
            {
                new Kernels<Lanes512, Vector512<double>>(),
                new Kernels<Lanes256, Vector256<double>>(),
                new Kernels<Lanes128, Vector128<double>>(),
            }
        )
        {
            (double[] gram, double[] projected) = (new double[left * right], new double[left]);
            fixed (
                double* start = cells,
                    target = gram,
                    sums = projected,
                    packed = Kernels.Pack(m, 0, left, 0, right, left == right)
            )
            {
                (Panel a, Panel b) = (
                    new Panel(start + (6 * Rows), left, Rows),
                    new Panel(start + ((6 + second) * Rows), right, Rows)
                );
                kernels.Gram(a, b, start, start + (2 * Rows), target, null, right, Rows);
                kernels.Project(a, start, sums, 1, Rows);
                kernels.Bilinear(a, b, packed, start + Rows, Rows);
                kernels.Combine(a, start, start + (2 * Rows), Rows);
            }

            IEnumerable<int> rows = Enumerable.Range(0, Rows);
            Close(
                gram.Select((_, k) => rows.Sum(i => cells[i] * X(k / right, i) * X(second + (k % right), i))),
                gram,
                1e-13
            );
            Close(projected.Select((_, k) => rows.Sum(i => cells[i] * X(k, i))), projected, 1e-13);
            Close(
                rows.Select(i =>
                    m.Values.Select((value, k) => value * X(k / right, i) * X(second + (k % right), i)).Sum()
                ),
                cells[Rows..(2 * Rows)],
                1e-13
            );
            Close(
                rows.Select(i => projected.Select((_, k) => cells[k] * X(k, i)).Sum()),
                cells[(2 * Rows)..(3 * Rows)],
                1e-13
            );
        }
    }
}
