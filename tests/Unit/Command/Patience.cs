using RbmFunctional.Cli;
using Spectre.Console;

namespace RbmFunctional.Tests;

public class Patience
{
    private static readonly Model Births = Model.Regression("low ~ lwt + smoke", Data("birthwt"), Family.Binomial());

    private static List<double> Shares(Action<IProgress<double>> work)
    {
        var listener = new Listener();
        work(listener);
        return listener.Shares;
    }

    private static IEnumerable<double> Steps(int count) =>
        Enumerable.Range(1, count).Select(done => (double)done / count);

    [Fact]
    public void CountedWorkReportsEachStepOnceAndItsRefitsReportNothing()
    {
        Fit fit = Births.Fit();
        Assert.Equal(Steps(40), Shares(progress => fit.Bootstrap(40, 1, progress)));
        Assert.Equal(Steps(189), Shares(progress => fit.Jackknife(progress)));
        Assert.Equal(
            Steps(4),
            Shares(progress => Model.Subsets("low ~ lwt + smoke", Data("birthwt"), Family.Binomial()).Rank(progress))
        );
        Assert.Equal(
            Steps(9),
            Shares(progress =>
                Model.Autoregression(Data("lh").Numbers("y")).Fit().StationaryBootstrap(9, 1, 4, progress)
            )
        );
    }

    [Fact]
    public void AFitReportsARisingShareThatEndsAtOne()
    {
        List<double> shares = Shares(progress => Births.Fit(Method.Implicit, progress));
        Assert.True(shares.Count > 3 && shares[0] > 0 && shares[^1] == 1);
        Assert.Equal(shares.Distinct().Order(), shares);
    }

    [Fact]
    public void ListeningChangesNoResultAndEndsWithTheWork()
    {
        (Listener listener, Fit fit) = (new(), Births.Fit());
        Assert.Equal(fit.Bootstrap(20, 3, null).ToJson(), fit.Bootstrap(20, 3, listener).ToJson());
        Refused(() => fit.Bootstrap(1, 3, listener), "at least 2");
        Births.Fit(Method.M, default);
        Assert.Equal(20, listener.Shares.Count);
    }

    [Fact]
    public void TheBarIsDrawnOnTheScreenAloneAndLeavesTheCursorShown()
    {
        var drawn = new StringWriter();
        IAnsiConsole Screen() =>
            AnsiConsole.Create(
                new AnsiConsoleSettings
                {
                    Out = new AnsiConsoleOutput(drawn),
                    Ansi = AnsiSupport.Yes,
                    Interactive = InteractionSupport.Yes,
                    Enrichment = new() { UseDefaultEnrichers = false },
                }
            );
        var terminal = new Terminal(() => Stream.Null, TextWriter.Null, TextWriter.Null, Screen)
        {
            Patience = TimeSpan.Zero,
        };
        bool seen = terminal.While("Bootstrap [1]", progress =>
        {
            progress.Report(0.25);
            return SpinWait.SpinUntil(() => drawn.GetStringBuilder().Length > 600, TimeSpan.FromMinutes(1));
        });
        string text = drawn.ToString();
        Assert.True(seen);
        Assert.All(["Bootstrap [1]", "25%"], part => Assert.Contains(part, text));
        Assert.True(
            text.LastIndexOf("\e[?25h", StringComparison.Ordinal)
                > text.LastIndexOf("\e[?25l", StringComparison.Ordinal)
        );
    }

    private sealed class Listener : IProgress<double>
    {
        public List<double> Shares { get; } = [];

        public void Report(double value) => Shares.Add(value);
    }
}
