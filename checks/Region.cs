using FsCheck;
using FsCheck.Fluent;
using Microsoft.FSharp.Collections;
using Microsoft.FSharp.Core;

namespace RbmFunctional.Checking;

/// <summary>The parameter values that FsCheck draws from: a grid of quarter standard errors around a centre.</summary>
/// <param name="Names">The parameters.</param>
/// <param name="Centre">The centre.</param>
/// <param name="Units">Each parameter's standard error there.</param>
/// <param name="Lower">Their lower bounds.</param>
/// <param name="Upper">Their upper bounds.</param>
internal sealed record Region(string[] Names, double[] Centre, double[] Units, double[] Lower, double[] Upper)
{
    private const int Reach = 8;

    public static Region Of(Model model, IEnumerable<double>? around)
    {
        double[] centre =
            around is not null ? [.. around]
            : model.Fit(Method.M) is var fit && fit.HasEstimate ? [.. fit.Estimates]
            : throw new InputException(
                $"The checks need parameter values to work around, and the model has no M-estimate. {fit.Message}"
            );
        try
        {
            double[] units =
            [
                .. model
                    .Evaluate(centre)
                    .Sandwich.Diagonal()
                    .Zip(centre, (variance, value) => variance > 0 ? Math.Sqrt(variance) : 0.1 * (Math.Abs(value) + 1)),
            ];
            return new Region([.. model.ParameterNames], centre, units, model.Compiled.Lower, model.Compiled.Upper);
        }
        catch (InvalidOperationException error)
        {
            throw new InputException(
                $"The model cannot be checked: {error.Message} Remove aliased columns, or give other values to work around.",
                error
            );
        }
    }

    /// <param name="name">The identity.</param>
    /// <param name="test">What is wrong at a θ, given a stream for any other random choice; null if nothing is.</param>
    /// <param name="cases">The number of values to try.</param>
    /// <param name="seed">FsCheck's seed.</param>
    public CheckResult Check(string name, Func<double[], System.Random, string?> test, int cases, long seed)
    {
        Core.Checks.atLeast("The number of cases", 1, cases);
        (int tested, double[]? smallest, string? failure) = (0, null, null);
        bool Holds(int[] steps)
        {
            double[] theta = [.. steps.Select((step, k) => Centre[k] + (step * Units[k] / 4))];
            try
            {
                string? wrong = theta
                    .Index()
                    .All(item => Lower[item.Index] < item.Item && item.Item < Upper[item.Index])
                    ? test(theta, Simulate.Stream(seed, steps.Aggregate(0L, (sofar, step) => (sofar * 31) + step)))
                    : throw new InputException("Out of bounds.");
                (tested, smallest, failure) = (
                    tested + (failure is null ? 1 : 0),
                    wrong is null ? smallest : theta,
                    wrong ?? failure
                );
                return wrong is null;
            }
            catch (Exception error) when (error is InputException or InvalidOperationException)
            {
                // Outside the model's domain there is nothing to test, and the value is not counted.
                return true;
            }
        }

        Prop.ForAll(Arb.From(Gen.Choose(-Reach, Reach).ArrayOf(Centre.Length), Smaller), Holds)
            .Check(
                Config
                    .Quick.WithMaxTest(cases)
                    .WithReplay(unchecked((ulong)seed), 0x9E3779B97F4A7C15)
                    .WithRunner(new Silent())
            );
        string where = smallest is null
            ? ""
            : string.Join(", ", Names.Zip(smallest, (label, value) => $"{label} = {Core.Checks.number(value)}"));
        return new CheckResult(
            name,
            seed,
            tested,
            smallest,
            failure is not null ? $"At {where}: {failure}"
                : tested == 0 ? "The model is not defined at any of the generated values."
                : null
        );
    }

    private static IEnumerable<int[]> Smaller(int[] steps) =>
        steps
            .Index()
            .Where(step => step.Item != 0)
            .SelectMany(step =>
                new[] { 0, step.Item / 2, step.Item - Math.Sign(step.Item) }
                    .Distinct()
                    .Select(less => (int[])[.. steps[..step.Index], less, .. steps[(step.Index + 1)..]])
            );

    /// <summary>The last failure that shrinking meets is its result, so nothing need be read back from FsCheck.</summary>
    private sealed class Silent : IRunner
    {
        public void OnStartFixture(Type t) { }

        public void OnArguments(
            int testNumber,
            FSharpList<object> args,
            FSharpFunc<int, FSharpFunc<FSharpList<object>, string>> every
        ) { }

        public void OnShrink(FSharpList<object> args, FSharpFunc<FSharpList<object>, string> everyShrink) { }

        public void OnFinished(string name, TestResult testResult) { }
    }
}
