using RbmFunctional.Tables;

namespace RbmFunctional.Tests;

/// <summary>Value labels outside the fitted formula: in new rows, and in weights.</summary>
public class CodesElsewhere
{
    [Fact]
    public void NewRowsAreMatchedByLabelWhateverTheirCodes()
    {
        Table coded = StoredFiles.Read(StoredFiles.Bytes("coded.dta"));
        Table Labelled(string first, string second) =>
            coded
                .Take([0, 1])
                .With(
                    new TableColumn("smokes", [2, 1], [second, first])
                    {
                        IsText = true,
                        ValueLabels = [(1, first), (2, second)],
                    }
                );
        Fit fit = Line(coded, "time ~ I(smokes == 1)");
        Close(fit.Predict(coded.Take([0, 1])).Values(), fit.Predict(Labelled("No", "Yes")).Values());
        Close(fit.Predict(coded.Take([0, 1])).Values(), fit.Predict(fit.Model.Mean(Labelled("No", "Yes"))).Values());
        Warns(fit.Predict(Labelled("Never", "Daily")).Warnings, "'Never' for 1", "'Yes' for 1");
    }

    [Fact]
    public void CodesThatServeAsWeightsAreNamed() =>
        Assert.All([new ColumnRoles { Weights = "votes" }, new() { Frequency = "votes" }], roles =>
            Warns(
                Line(StoredFiles.Read(StoredFiles.Bytes("coded.dta")), "time ~ wave", roles).Warnings,
                "'Refused' for 9"
            )
        );
}
