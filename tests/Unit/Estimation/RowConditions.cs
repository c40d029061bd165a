namespace RbmFunctional.Tests;

/// <summary>Conditions that choose a model's rows.</summary>
public class RowConditions
{
    private static readonly Table People = Csv(
        "id,age,sex,smokes\n1,10,f,TRUE\n2,30,m,FALSE\n3,NA,f,TRUE\n4,50,NA,NA\n5,-1,m,FALSE\n"
    );

    [Theory]
    [InlineData("age >= 18", "2 4")]
    [InlineData("!(age >= 18)", "1 5")]
    [InlineData("age >= 18 | sex == 'f'", "1 2 3 4")]
    [InlineData("!(age >= 18 & sex == 'm')", "1 3 5")]
    [InlineData("sex != \"f\"", "2 5")]
    [InlineData("is.na(age) | is.na(sex)", "3 4")]
    [InlineData("is.na(sex) == FALSE & !is.na(log(age))", "1 2")]
    [InlineData("!(log(age) > 3)", "1")]
    [InlineData("ifelse(is.na(age), 99, age) > 40", "3 4")]
    [InlineData("!(sex %in% c('f'))", "2 4 5")]
    [InlineData("smokes", "1 3")]
    [InlineData("!smokes", "2 5")]
    public void FollowRsLogicOfMissingValues(string condition, string ids) =>
        Assert.Equal(ids, string.Join(' ', People.Where(condition).Numbers("id")));

    [Theory]
    [InlineData("age = 10", "==")]
    [InlineData("age", "true or false")]
    [InlineData("agee > 1", "'agee'")]
    [InlineData("18 <= age < 65", "cannot be chained")]
    [InlineData("age == NA", "is.na()")]
    [InlineData("sex == 'F'", "No row of column 'sex' is 'F'")]
    public void FaultsAreNamed(string condition, string mention) => Refused(() => People.Where(condition), mention);

    [Fact]
    public void ExcludedRowsAreCountedApartFromMissingOnes()
    {
        Table table = Csv("y,x,keep\n1,1,1\n3,2,1\n2,3,1\n5,4,1\nNA,5,1\nNA,6,0\n9,7,0\n9,8,NA\n");
        Fit fit = Line(table, roles: new ColumnRoles { Where = "keep == 1" });
        Same(Line(table.Take([0, 1, 2, 3])), fit);
        Assert.Equal((4, 1, 3), (fit.Observations, fit.DroppedRows, fit.ExcludedRows));
        Assert.Contains("1 dropped for missing values, 3 left out by the condition (keep == 1).", fit.ToString());
        Assert.Equal(fit.ToString(), Report.Parse(fit.ToJson()).ToString());
    }

    [Fact]
    public void ASeriesMayLoseOnlyItsEnds()
    {
        byte[] series = System.Text.Encoding.UTF8.GetBytes(
            "t,y\n" + string.Concat(Data("lh").Numbers("y").Select((y, t) => FormattableString.Invariant($"{t},{y}\n")))
        );
        (int Status, string Output, string Error) Fit(string condition) =>
            RbmWithInput(series, "fit", "-", "--autoregression", "y", "--where", condition);
        Assert.Contains("8 row(s) that do not meet", Fit("t >= 8").Output);
        Assert.Contains("not neighbours in time", Fit("t != 8").Error);
    }
}
