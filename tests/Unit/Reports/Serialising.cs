using System.Reflection;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;

namespace RbmFunctional.Tests;

public partial class Serialising
{
    private static void SameJson(string expected, string actual) =>
        Assert.True(JsonNode.DeepEquals(JsonNode.Parse(expected), JsonNode.Parse(actual)), actual);

    [Fact]
    public void EveryKindOfResultNamesTheConverter()
    {
        Type[] kinds =
        [
            .. new[] { typeof(Expr), typeof(Fit), typeof(Table), typeof(Report), typeof(Models), typeof(ModelChecks) }
                .SelectMany(type => type.Assembly.GetTypes())
                .Where(type => type.IsAssignableTo(typeof(Reportable))),
        ];
        Assert.Contains(typeof(Fit), kinds);
        Assert.All(kinds, kind =>
            Assert.Equal(
                typeof(ResultJsonConverter),
                kind.GetCustomAttribute<JsonConverterAttribute>(false)?.ConverterType
            )
        );
    }

    [Fact]
    public void AResultIsItsJsonHoweverItIsDeclaredOrNested()
    {
        Fit fit = Logistic().Fit();
        Reportable[] results =
        [
            fit,
            Logistic("HG ~ NV", "endometrial").Fit(Method.M),
            Logistic("HG ~ NV", "endometrial").Fit(Method.Explicit),
            fit.Exponentiated().ProfileInterval("ht"),
            fit.Profile("ht"),
            fit.WaldTest("ht"),
            fit.Derive("or", "exp(ht)"),
            fit.Marginal("smoke"),
            fit.Predict(Data("birthwt")),
            fit.Bootstrap(20, 1, null),
            fit.Diagnostics(),
            fit.DiagnosticPlots(),
            fit.Model.Compare(),
            Line(Data("panel"), "z ~ x | id").Effects,
            Model.Subsets("low ~ smoke", Data("birthwt"), Family.Binomial()).Rank(),
            Report.Of(fit, fit.WaldTest("ht")),
            Report.Parse(File.ReadAllText(Expected("format-1/result-study.json"))),
        ];
        foreach (JsonSerializerOptions options in new[] { JsonSerializerOptions.Default, JsonSerializerOptions.Web })
        {
            Assert.All(results, result =>
            {
                SameJson(result.ToJson(), JsonSerializer.Serialize(result, result.GetType(), options));
                SameJson(result.ToJson(), JsonSerializer.Serialize(result, options));
                SameJson(result.ToJson(), JsonSerializer.Serialize<object>(result, options));
            });
            SameJson(
                $$"""{"one": {{fit.ToJson()}}, "list": [{{fit.ToJson()}}, null], "any": [{{fit.ToJson()}}]}""",
                JsonSerializer.Serialize(
                    new
                    {
                        one = fit,
                        list = new List<Fit?> { fit, null },
                        any = new object[] { fit },
                    },
                    options
                )
            );
        }

        Assert.Equal(fit.ToString(), Report.Parse(JsonSerializer.Serialize(fit)).ToString());
    }

    [Fact]
    public void AGeneratedContextWritesTheSame()
    {
        Fit fit = Logistic().Fit();
        SameJson(fit.ToJson(), JsonSerializer.Serialize(fit, Generated.Default.Fit));
    }

    [Fact]
    public void DeserialisingNamesWhatOpensAResult() =>
        Assert.Contains(
            "Report.Parse",
            Assert
                .Throws<NotSupportedException>(() => JsonSerializer.Deserialize<Fit>(Logistic().Fit().ToJson()))
                .Message
        );

    [JsonSerializable(typeof(Fit))]
    private sealed partial class Generated : JsonSerializerContext;
}
