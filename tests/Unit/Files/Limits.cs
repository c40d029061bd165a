namespace RbmFunctional.Tests;

public class LimitsOfSize
{
    private static readonly Table Wide = Csv(
        string.Join(',', Enumerable.Range(0, 40).Select(k => $"x{k}"))
            + "\n"
            + string.Join(',', Enumerable.Range(0, 40))
            + "\n"
    );

    [Fact]
    public void EachIsRefusedWithoutMuchMemory()
    {
        Table levels = Table.FromColumns(
            ("y", Enumerable.Range(0, 1500)),
            ("a", Enumerable.Range(0, 1500).Select(i => $"l{i}")),
            ("b", Enumerable.Range(0, 1500).Select(i => $"l{i % 900}"))
        );
        byte[] bomb = FileForms.Workbook(("Data", "a\n1"));
        BitConverter.GetBytes(int.MaxValue).CopyTo(bomb, bomb.AsSpan().LastIndexOf("PK\u0001\u0002"u8) + 24);
        (Func<object> Act, string Mention)[] cases =
        [
            (() => Parameter.Vector("b", int.MaxValue), "2000"),
            (() => Model.Regression("y ~ a", levels, Family.Gaussian()), "1500 levels"),
            (
                () => Model.Regression("y ~ b * factor(y > 3) * factor(y > 9)", levels, Family.Gaussian()),
                "2000 columns"
            ),
            (() => Model.Regression("x0 ~ .^30", Wide, Family.Gaussian()), "2000 terms"),
            (() => Model.Subsets("x0 ~ .", Wide, Family.Gaussian()), "4096 subsets"),
            (() => Model.Objective(new string('(', 50_000) + "a", Wide, [("a", 0)]), "nested more than 100"),
            (() => Model.Objective(new string('-', 50_000) + "a", Wide, [("a", 0)]), "nested more than 100"),
            (() => Model.Objective(new string('a', 300_000), Wide, [("a", 0)]), "200000"),
            (() => Csv("a,b\n1," + new string('x', 200_000)), "100000 characters"),
            (() => Csv("a,b\n1," + new string('x', 5_000_000)), "4000000 bytes"),
            (() => Table.Read(new MemoryStream(bomb)), "unpacks to more than"),
            (
                () =>
                    Model
                        .Objective(
                            Enumerable
                                .Range(0, 600)
                                .Aggregate(Expr.Column([1]), (sum, k) => sum + Parameter.Scalar($"p{k}"))
                        )
                        .Fit(),
                "500 scalar parameters"
            ),
        ];
        Assert.All(cases, each =>
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            Refused(each.Act, each.Mention);
            Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 200_000_000);
        });
    }

    [Fact]
    public void ALongSumIsNotANestedOne() =>
        Close(
            3,
            Model
                .Equations([string.Join('+', Enumerable.Repeat("(x3 - a)", 20_000))], Wide, [("a", 0)])
                .Fit(Method.M)
                .Estimates[0]
        );
}
