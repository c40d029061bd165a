using System.CommandLine;
using System.CommandLine.Parsing;
using RbmFunctional.Cli;

namespace RbmFunctional.Tests;

public class HelpAndSlips
{
    [Fact]
    public void HelpHasExamples() =>
        Assert.All(
            [Rbm("--help"), Rbm("fit", "--help"), Rbm("show", "-h"), Rbm("help"), Rbm("help", "select"), Rbm()],
            run => Assert.Equal((0, true), (run.Status, run.Output.Contains("Examples:")))
        );

    [Fact]
    public void EveryOptionIsInExactlyOneTopic()
    {
        var terminal = new Terminal(() => Stream.Null, TextWriter.Null, TextWriter.Null);
        Command[] commands =
        [
            FitCommand.Create(terminal),
            SelectCommand.Create(terminal),
            ShowCommand.Create(terminal),
        ];
        Assert.Equal(
            commands.SelectMany(command => command.Options).Select(option => option.Name).Distinct().Order(),
            Topic.All.SelectMany(topic => topic.Flags).Order()
        );
    }

    [Fact]
    public void ATopicIsFoundByItsNameOrByOneOfItsOptions()
    {
        string help = Rbm("help", "intervals").Output;
        Assert.Contains("  --covariance NAME", help);
        Assert.DoesNotContain("  --bootstrap", help);
        Assert.Equal([help, help], [Rbm("help", "covariance").Output, Rbm("help", "--covariance").Output]);
        Assert.Contains("Did you mean 'panels'?", Rbm("help", "panel").Error);
    }

    [Fact]
    public void EveryExampleInTheHelpRuns()
    {
        string folder = NewFolder();
        string Placed(string word) =>
            Path.GetExtension(word) switch
            {
                ".csv" => Example(word[..^4]),
                ".json" or ".html" => Path.Join(folder, word),
                _ => word,
            };
        Assert.All(Topic.All.SelectMany(topic => topic.Examples), example =>
            Assert.Equal(0, Rbm([.. CommandLineParser.SplitCommandLine(example).Skip(1).Select(Placed)]).Status)
        );
    }

    [Theory]
    [InlineData("fit a.csv --famly binomial", "Did you mean '--family'?")]
    [InlineData("fit --famly binomial a.csv", "Did you mean '--family'?")]
    [InlineData("fit a.csv --clusters=id", "Did you mean '--cluster'?")]
    [InlineData("fit a.csv --boot 100", "Did you mean '--bootstrap'?")]
    [InlineData("fit a.csv -formula y~x", "Did you mean '--formula'?")]
    [InlineData("fit a.csv --Formula y~x", "Did you mean '--formula'?")]
    [InlineData("show a.json --fromat html", "Did you mean '--format'?")]
    [InlineData("select a.csv --bootstrap 100", "It is an option of rbm fit.")]
    [InlineData("fti a.csv --formula y~x", "Did you mean 'fit'?")]
    [InlineData("fit a.csv --frob", "'--frob' is not a command or an option here. See rbm fit --help.")]
    public void ASlipGetsTheWordThatWasMeant(string line, string advice)
    {
        (int status, string output, string error) = Rbm(line.Split(' '));
        Assert.Equal((2, ""), (status, output));
        Assert.Contains(advice, error);
    }
}
