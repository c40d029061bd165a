namespace RbmFunctional.Engine;

/// <summary>Columns, designs and effects on one choice of rows. Each is copied once, so that whatever shared one goes on sharing it.</summary>
internal sealed class Taken(int[] rows, int[]? draws)
{
    private readonly Dictionary<object, object> copies = [];

    public Design Of(Design whole) => Once(whole, () => whole.Take(rows));

    public Effects Of(Effects whole) =>
        Once(whole, () => whole.Take(Array.ConvertAll(whole.Levels, each => each.Take(rows, draws)), Of));

    public double[] Of(double[] whole) => Once(whole, () => new Column(whole, 0).Take(rows).Values!);

    public RunningTotals Of(RunningTotals whole) => Once(whole, () => whole.Take(rows));

    private T Once<T>(T whole, Func<T> take)
        where T : class => (T)(copies.GetValueOrDefault(whole) ?? (copies[whole] = take()));
}
