using RbmFunctional.Twin;

namespace RbmFunctional.Tests;

public class CoxAgainstTheTwin
{
    [Fact]
    public void ASliceOfTheStressRun() =>
        Assert.All(Enumerable.Range(CoxProblems.First, 140).Select(StressProblem.Create), problem =>
            Assert.Null(problem.Fault(problem.Model.Fit(problem.Method), out _))
        );

    [Theory]
    [InlineData(5135)]
    [InlineData(5709)]
    public void EveryMethodFindsALikelihoodThatIsBarelyMonotone(int number) =>
        Assert.All([Method.M, Method.Implicit, Method.Firth], method =>
            Assert.True(StressProblem.Create(CoxProblems.First + number).Model.Fit(method).IsSeparated)
        );
}
