using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;
using Microsoft.FSharp.Core;
using RbmFunctional.Core;
using RbmFunctional.Engine;
using RbmFunctional.Reports;

namespace RbmFunctional.Tables;

/// <summary>One run of a scan's fits. Only the fields of each are kept, so its data are freed as soon as it is done.</summary>
internal sealed class ScanRun(
    ScanPlan plan,
    Func<Table, Reportable> fit,
    string name,
    int threads = 0,
    IProgress<double>? progress = null,
    CancellationToken cancellation = default
)
{
    /// <summary>The field that marks a subgroup's fit in which no row meets the condition.</summary>
    public const string NoRowChosen = "noRowChosen";

    /// <summary>The fits that were made to see whether any can be.</summary>
    private readonly Dictionary<int, Fields> tried = [];

    public ScanResult All()
    {
        int[] numbers = Indices.All(plan.Count);
        var fits = new Fields[numbers.Length];
        TryUntilAccepted(numbers);
        Run(numbers, (number, fields) => fits[number] = fields);
        return new ScanResult(plan, fits);
    }

    public void Shard(int index, int count, Tuple<int, int>? tasks, string folder)
    {
        // The fits of other shards are tried only if all of this one's are refused.
        TryUntilAccepted(Indices.All(plan.Count).OrderBy(number => number % count != index));
        ShardFile.run(new ShardNumber(index, count, Interop.Optional(tasks)), folder, new Shared(this, plan, name));
    }

    public ScanResult Merge(string folder) => new(plan, ShardFile.gather(folder, new Shared(this, plan, name)));

    /// <summary>A mistake that refuses every fit is the scan's own, and is thrown before anything is written.</summary>
    private void TryUntilAccepted(IEnumerable<int> numbers)
    {
        Checks.atLeast("The number of threads", 0, threads);
        using Workers.Scope limit = Workers.Limit(threads);
        using Cancellation.Scope token = Cancellation.Use(cancellation);

        // This takes any waiting listener, so that a single fit does not report to it.
        using Meter silent = Meter.OfSteps(1);
        if (numbers.All(number => (tried[number] = One(number)).Text("status") == ScanKind.BadInput))
        {
            // An empty subgroup's message would hide the mistake that refuses the others.
            int[] telling = [.. tried.Keys.Where(number => !tried[number].Is(NoRowChosen)).Order().DefaultIfEmpty(0)];
            string message = tried[telling[0]].Text("message");
            throw new InputException(
                telling.All(number => tried[number].Text("message") == message)
                    ? message
                    : $"No fit of the scan can be made. For '{Suggestion.Quote(plan.LabelOf(telling[0]))}': {message}"
            );
        }
    }

    private void Run(int[] chosen, Action<int, Fields> finished)
    {
        using Workers.Scope limit = Workers.Limit(threads);
        using Cancellation.Scope token = Cancellation.Use(cancellation);
        using Meter meter = Meter.OfSteps(chosen.Length, progress);
        var gate = new Lock();
        Workers.For(chosen.Length, Workers.Available, place =>
        {
            Fields fields = tried.GetValueOrDefault(chosen[place]) ?? One(chosen[place]);
            lock (gate)
            {
                finished(chosen[place], fields);
            }

            meter.Step();
        });
    }

    private Fields One(int number)
    {
        cancellation.ThrowIfCancellationRequested();
        Table table = plan.TableOf(number);
        Fields fields;
        try
        {
            fields = ((IResult)fit(table)).Fields;
        }
        catch (InputException error)
        {
            Fields refused = Failed(ScanKind.BadInput, error.Message);
            bool isEmpty = plan.Split is not null && error.Data.Contains(RowCondition.NeverHolds);
            return Labelled(number, isEmpty ? refused.Setting((NoRowChosen, true)) : refused);
        }
        catch (InvalidOperationException error) when (error.Data[nameof(FitStatus)] is FitStatus status)
        {
            // An estimate can lack what was asked of it only because j is singular there.
            bool hasEstimate = status is FitStatus.Converged or FitStatus.Boundary;
            return Labelled(number, Failed(hasEstimate ? FitStatus.NotIdentified : status, error.Message));
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            // An interrupted fit must not be stored as a failed one, whatever it threw.
            cancellation.ThrowIfCancellationRequested();
            return Labelled(
                number,
                Failed(ScanKind.Error, $"The fit stopped with an unexpected {error.GetType().Name}: {error.Message}")
            );
        }

        return fields.Text("kind") != ResultKind.Fit.Name
                ? throw new InputException(
                    $"A scan needs a fit, or a report that starts with one, and was given a result of the kind '{fields.Text("kind")}'."
                )
            : table.Part!.HasReadEach is { Value: false }
                ? throw new InputException(
                    "The model does not use 'each', so every fit would be the same. Write each where the column belongs, as in y ~ each + age."
                )
            : Labelled(number, fields.Setting((ScanFactors.Key, ScanFactors.Stored(table.Part))));
    }

    private static Fields Failed(object status, string message) =>
        Fields.Of([
            ("kind", ResultKind.Fit.Name),
            ("converged", false),
            ("status", status),
            ("message", message),
            ("warnings", new[] { message }),
            ("coefficients", Array.Empty<Fields>()),
        ]);

    private Fields Labelled(int number, Fields fields)
    {
        var labels = new Fields { { "label", plan.LabelOf(number) } };
        if (plan.SubgroupOf(number) is { } subgroup)
        {
            labels.Add("subgroup", subgroup);
        }

        if (plan.ColumnOf(number) is { } column)
        {
            labels.Add("column", column);
        }

        return labels.Setting([.. fields]);
    }

    /// <summary>The scan as shards store it, with one fit in each chunk.</summary>
    private sealed class Shared(ScanRun run, ScanPlan plan, string name) : ISharedWork<Fields>
    {
        public string Noun => "scan";

        public Fields Identity { get; } =
            Fields.Of([
                ("name", name),
                ("split", plan.Split),
                ("fits", plan.Count),
                ("labels", Digest(Indices.All(plan.Count).Select(number => Bytes(plan.LabelOf(number))))),
                ("data", Digest(plan.Table.Columns.SelectMany(Bytes))),
            ]);

        public string IdentityParts => "data, columns, subgroups, name or options";

        public int ChunkCount => plan.Count;

        public Tuple<string, object> Store(Fields chunk) => new("fit", chunk);

        public FSharpOption<Fields>? Restore(int number, Fields stored) =>
            stored["fit"] is Fields fit
            && fit.Text("label") == plan.LabelOf(number)
            && fit.Has("status")
            && fit.Has("coefficients")
                ? Interop.Optional(fit)
                : null;

        public void Run(int[] chosen, Action<int, Fields> finished) => run.Run(chosen, finished);

        private static byte[] Bytes(string? text) => Encoding.UTF8.GetBytes(text + '\0');

        /// <summary>Processors differ in the bits of NaN, so a missing number is given those of the constant.</summary>
        private static IEnumerable<byte[]> Bytes(TableColumn column)
        {
            int[] rows = Indices.All(column.Length);
            double[] values = Array.ConvertAll(rows, row =>
                double.IsNaN(column.Value(row)) ? double.NaN : column.Value(row)
            );
            return
            [
                Bytes(column.Name),
                MemoryMarshal.AsBytes(values.AsSpan()).ToArray(),
                Bytes(
                    string.Concat(
                        rows.Where(row => column.Word(row) is not null).Select(row => $"{row}={column.Word(row)}\0")
                    )
                ),
            ];
        }

        private static string Digest(IEnumerable<byte[]> parts)
        {
            using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
            foreach (byte[] part in parts)
            {
                hash.AppendData(part);
            }

            return Convert.ToHexStringLower(hash.GetHashAndReset());
        }
    }
}
