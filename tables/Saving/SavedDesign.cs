using RbmFunctional.Engine;
using RbmFunctional.Reports;

namespace RbmFunctional.Tables;

/// <summary>The plan of a design in a saved model. Stored files depend on the names of fields: add to them, never change them.</summary>
internal static class SavedDesign
{
    public static Fields Write(DesignPlan plan) =>
        Fields.Of([
            ("reads", plan.Reads),
            ("intercept", plan.HasIntercept),
            ("variables", plan.Variables.Select(variable => variable is null ? [] : Write(variable))),
            (
                "columns",
                plan.Columns.Select(column =>
                    Fields.Of([("name", column.Name), ("product", column.Product.Select(Write))])
                )
            ),
            ("offsets", plan.Offsets.Select(SavedSyntax.Write)),
        ]);

    public static DesignPlan Read(Entry entry)
    {
        Variable?[] variables = Array.ConvertAll(entry["variables"].Items, own =>
            own.Properties.Length == 0 ? null : ReadVariable(own)
        );
        Multiplicand ReadMultiplicand(Entry own)
        {
            int place = own["variable"].Place(variables.Length);
            Variable variable = variables[place] ?? throw own.Damaged("names a variable that is empty");
            return new(
                place,
                own.Optional("column")?.Place(variable.Basis?.Width ?? 1) ?? 0,
                own.Optional("level")?.Place(int.MaxValue, least: -1)
            );
        }

        PlannedColumn ReadColumn(Entry own) =>
            own["product"].Items is [_, ..] product
                ? new(own["name"].Text, Array.ConvertAll(product, ReadMultiplicand))
                : throw own.Damaged("is a product of nothing");
        return new(
            variables,
            Array.ConvertAll(entry["columns"].Items, ReadColumn),
            entry["intercept"].Flag,
            Array.ConvertAll(entry["offsets"].Items, SavedSyntax.Read),
            entry["reads"].Texts
        );
    }

    public static Fields Write(Categories factor) => Write(new Variable(factor.Variable, factor, null));

    public static Categories ReadFactor(Entry entry) =>
        new(SavedSyntax.Read(entry["expression"]), entry["levels"].Texts)
        {
            ValueLabels = ReadLabels(entry.Optional("valueLabels")),
        };

    public static IEnumerable<Fields>? Write((double Code, string Label)[]? labels) =>
        labels?.Select(each => Fields.Of([("code", each.Code), ("label", each.Label)]));

    public static (double Code, string Label)[]? ReadLabels(Entry? entry) =>
        entry is { } list ? Array.ConvertAll(list.Items, each => (each["code"].Number, each["label"].Text)) : null;

    private static Fields Write(Variable variable) =>
        Fields.Of([
            ("expression", SavedSyntax.Write(variable.Syntax)),
            ("levels", variable.Factor?.Levels),
            ("valueLabels", Write(variable.Factor?.ValueLabels)),
            ("basis", variable.Basis?.Learned),
        ]);

    private static Fields Write(Multiplicand each) =>
        Fields.Of([
            ("variable", each.Variable),
            ("column", each.Column == 0 ? null : each.Column),
            ("level", each.Level),
        ]);

    private static Variable ReadVariable(Entry entry)
    {
        if (entry.Optional("levels") is not null)
        {
            Categories factor = ReadFactor(entry);
            return new(factor.Variable, factor, null);
        }

        Syntax syntax = SavedSyntax.Read(entry["expression"]);
        return new(syntax, null, entry.Optional("basis") is { } learned ? ReadBasis(syntax, learned) : null);
    }

    private static Basis ReadBasis(Syntax syntax, Entry learned)
    {
        try
        {
            // One evaluation shows whether there are as many numbers as the call needs.
            return
                Basis.Again(syntax, learned.Numbers()) is { Width: <= Limits.Parameters } basis
                && basis.At(0).Length == basis.Width
                ? basis
                : throw learned.Damaged("does not fit its expression");
        }
        catch (Exception error) when (error is IndexOutOfRangeException or ArgumentException or OverflowException)
        {
            throw learned.Damaged("does not fit its expression");
        }
    }
}
