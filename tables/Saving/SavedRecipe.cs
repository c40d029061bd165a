using RbmFunctional.Core;
using RbmFunctional.Reports;

namespace RbmFunctional.Tables;

/// <summary>How a saved model reads new rows. Stored files depend on the names of fields: add to them, never change them.</summary>
internal static class SavedRecipe
{
    private static readonly (TimeScale Scale, string Name)[] TimeScales =
    [
        (TimeScale.Numbers, "numbers"),
        (TimeScale.Months, "months"),
        (TimeScale.Days, "days"),
        (TimeScale.Seconds, "seconds"),
    ];

    public static Fields Write(RowReader rows) =>
        Fields.Of([
            ("predictors", rows.Predictors.Select(SavedDesign.Write)),
            ("fixedEffects", Write(rows.Effects)),
            ("randomEffects", rows.Random is null ? null : SavedDesign.Write(rows.Random)),
            ("groups", rows.Groups),
            (
                "strata",
                rows.Baselines is { } strata
                    ? Fields.Of([("reads", strata.Columns), ("factors", strata.Factors.Select(SavedDesign.Write))])
                    : null
            ),
            ("matchedSets", rows.Strata),
            ("lags", rows.Lags is null ? null : Write(rows.Lags)),
            ("sources", rows.Sources),
            ("labels", Write(rows.Labels)),
        ]);

    public static RowReader ReadRows(Entry entry, FitState state)
    {
        FittedLabels labels = ReadLabels(entry["labels"]);
        var rows = new RowReader(Array.ConvertAll(entry["predictors"].Items, SavedDesign.Read), _ => labels)
        {
            Effects = ReadKeys(entry.Optional("fixedEffects"), state),
            Random = entry.Optional("randomEffects") is { } random ? SavedDesign.Read(random) : null,
            Groups = entry["groups"].Texts,
            Sources = entry["sources"].Texts,
            Baselines = entry.Optional("strata") is { } strata
                ? new(Array.ConvertAll(strata["factors"].Items, SavedDesign.ReadFactor), strata["reads"].Texts)
                : null,
            Strata = entry.Optional("matchedSets")?.Text,
            Lags = entry.Optional("lags") is { } lags ? ReadLags(lags) : null,
        };
        int? width = rows.Random is { } plan ? plan.Columns.Length + (plan.HasIntercept ? 1 : 0) : null;
        bool hasPredictors = rows.Strata is null ? state.Predictors.Length > 0 : state.Layout.Parameters.Length > 0;
        return rows.Predictors.Length > 0 && hasPredictors && width == state.Groups?.Value.Value.Variance.Arity
            ? rows
            : throw entry.Damaged("does not fit the estimates");
    }

    public static Fields Write(ExpressionReader expressions) =>
        Fields.Of([
            ("parameters", expressions.Places.Select(each => Fields.Of([("name", each.Key), ("place", each.Value)]))),
            (
                "scalings",
                expressions.Scalings.Select(each =>
                    Fields.Of([("call", each.Key), ("expression", SavedSyntax.Write(each.Value))])
                )
            ),
            ("fixedEffects", Write(expressions.Effects)),
            ("labels", Write(expressions.Labels)),
        ]);

    public static ExpressionReader ReadExpressions(Entry entry, FitState state) =>
        new(
            entry["parameters"]
                .Items.ToDictionary(each => each["name"].Text, each => each["place"].Place(state.Layout.Size)),
            entry["scalings"]
                .Items.ToDictionary(each => each["call"].Text, each => SavedSyntax.Read(each["expression"])),
            ReadKeys(entry.Optional("fixedEffects"), state),
            ReadLabels(entry["labels"])
        );

    private static IEnumerable<Fields>? Write(EffectKeys? keys) =>
        keys?.Dimensions.Zip(keys.Slopes, (columns, slopes) => Fields.Of([("key", columns), ("slopes", slopes)]));

    private static EffectKeys? ReadKeys(Entry? given, FitState state)
    {
        if (given is not { Items: var items } entry)
        {
            return null;
        }

        var keys = new EffectKeys(
            Array.ConvertAll(items, each => each["key"].Texts),
            Array.ConvertAll(items, each => each["slopes"].Texts)
        );
        bool[] areSlopes = [.. keys.Slopes.SelectMany(slopes => slopes.Select(_ => true).Prepend(false))];
        return
            items.Length > 0
            && state.Layout.Sets.Length > 0
            && Array.TrueForAll(state.Layout.Sets, set =>
                set.Dimensions.Select(each => each.IsSlope).SequenceEqual(areSlopes)
            )
            ? keys
            : throw entry.Damaged("does not fit the estimates of the effects");
    }

    private static IEnumerable<Fields> Write(FittedLabels labels) =>
        labels.Columns.Select(column =>
            Fields.Of([
                ("column", column.Name),
                ("valueLabels", SavedDesign.Write(column.ValueLabels)),
                ("missing", column.MissingLabels),
                ("categorical", column.IsText),
            ])
        );

    private static FittedLabels ReadLabels(Entry entry) =>
        new(
            Array.ConvertAll(entry.Items, each =>
                FittedLabels.Column(
                    each["column"].Text,
                    SavedDesign.ReadLabels(each.Optional("valueLabels")),
                    each["missing"].Texts,
                    each["categorical"].Flag
                )
            )
        );

    private static Fields Write(Lags lags) =>
        Fields.Of([
            ("time", lags.Timeline.Time),
            ("unit", lags.Timeline.Unit),
            ("scale", Array.Find(TimeScales, each => each.Scale == lags.Timeline.Scale).Name),
            ("step", lags.Timeline.Step),
            (
                "calls",
                lags.Calls.Select(call =>
                    Fields.Of([
                        ("name", call.Name),
                        ("expression", SavedSyntax.Write(call.Value)),
                        ("periods", call.Periods),
                    ])
                )
            ),
        ]);

    private static Lags ReadLags(Entry entry)
    {
        int scale = Array.FindIndex(TimeScales, each => each.Name == entry["scale"].Text);
        return new(
            Array.ConvertAll(entry["calls"].Items, call => new Lag(
                call["name"].Text,
                SavedSyntax.Read(call["expression"]),
                call["periods"].Place(int.MaxValue)
            )),
            new Timeline(
                entry["time"].Text,
                entry["unit"].Texts,
                scale >= 0 ? TimeScales[scale].Scale : throw entry["scale"].Damaged("is no scale of time"),
                entry["step"].Number
            )
        );
    }
}
