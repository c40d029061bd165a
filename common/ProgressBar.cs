using Spectre.Console;
using Spectre.Console.Rendering;

namespace RbmFunctional;

/// <summary>
/// A bar on the terminal from its making until its disposal. It appears only if the work lasts, and moves to and fro
/// until a share is reported. Each program that shows one compiles this file in.
/// </summary>
internal sealed class ProgressBar : IProgress<double>, IDisposable
{
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(0.5);

    private static readonly TimeSpan Frame = TimeSpan.FromMilliseconds(100);

    private readonly ManualResetEventSlim ended = new();
    private readonly Thread? drawing;
    private double share = double.NaN;

    /// <param name="title">What is being done.</param>
    /// <param name="screen">The terminal; with null, nothing is drawn.</param>
    /// <param name="delay">How long the work may take unseen.</param>
    public ProgressBar(string title, Func<IAnsiConsole>? screen, TimeSpan delay)
    {
        if (screen is null)
        {
            return;
        }

        drawing = new Thread(() =>
        {
            if (!ended.Wait(delay))
            {
                Draw(title, screen());
            }
        })
        {
            IsBackground = true,
        };
        drawing.Start();
    }

    /// <summary>The screen of standard error; null if that is a file or a pipe.</summary>
    public static Func<IAnsiConsole>? StandardError => Console.IsErrorRedirected ? null : OpenStandardError;

    public void Report(double value) => Volatile.Write(ref share, value);

    public void Dispose()
    {
        ended.Set();
        drawing?.Join();
        ended.Dispose();
    }

    // Left to itself, the library draws nothing live once standard input or output is redirected.
    private static IAnsiConsole OpenStandardError() =>
        AnsiConsole.Create(
            new AnsiConsoleSettings { Out = new AnsiConsoleOutput(Console.Error), Interactive = InteractionSupport.Yes }
        );

    private void Draw(string title, IAnsiConsole screen)
    {
        if (!screen.Profile.Capabilities.Ansi)
        {
            return;
        }

        // The bar hides the cursor, which Ctrl+C must not leave hidden.
        void Interrupted(object? sender, ConsoleCancelEventArgs key) => screen.Cursor.Show();

        Console.CancelKeyPress += Interrupted;
        screen
            .Progress()
            .AutoClear(true)
            .AutoRefresh(false)
            .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new ShareColumn(), new ElapsedTimeColumn())
            .Start(context =>
            {
                ProgressTask task = context.AddTask(Markup.Escape(title), maxValue: 1);
                do
                {
                    double now = Volatile.Read(ref share);
                    (task.IsIndeterminate, task.Value) = (double.IsNaN(now), double.IsNaN(now) ? 0 : now);
                    context.Refresh();
                } while (!ended.Wait(Frame));
            });
        Console.CancelKeyPress -= Interrupted;
    }

    private sealed class ShareColumn : ProgressColumn
    {
        public override IRenderable Render(RenderOptions options, ProgressTask task, TimeSpan deltaTime) =>
            new Text(task.IsIndeterminate ? "" : $"{(int)task.Percentage}%");
    }
}
