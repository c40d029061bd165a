using System.Text;
using Spectre.Console;

namespace RbmFunctional.Cli;

/// <summary>The standard streams of one run, and the screen for its progress bars if it has one.</summary>
internal sealed record Terminal(
    Func<Stream> OpenInput,
    TextWriter Output,
    TextWriter Error,
    Func<IAnsiConsole>? Screen = null
)
{
    private const int BufferSize = 16_384;

    /// <summary>How long work may take before its bar appears.</summary>
    public TimeSpan Patience { get; init; } = ProgressBar.Patience;

    public static Terminal OfThisProcess()
    {
        // A Windows console shows bytes in its own code page, but takes UTF-16 as it is and keeps that page.
        if (OperatingSystem.IsWindows() && !(Console.IsOutputRedirected && Console.IsErrorRedirected))
        {
            Console.OutputEncoding = Encoding.Unicode;
        }

        return new(
            Console.OpenStandardInput,
            OperatingSystem.IsWindows() && !Console.IsOutputRedirected
                ? Console.Out
                : Utf8(Console.OpenStandardOutput()),
            OperatingSystem.IsWindows() && !Console.IsErrorRedirected
                ? Console.Error
                : Utf8(Console.OpenStandardError()),
            ProgressBar.StandardError
        );
    }

    /// <summary>Does some work under a progress bar.</summary>
    public T While<T>(string title, Func<IProgress<double>, T> work)
    {
        using var bar = new ProgressBar(title, Screen, Patience);
        return work(bar);
    }

    /// <summary>Files and pipes get UTF-8 whatever the locale.</summary>
    private static StreamWriter Utf8(Stream stream) =>
        new(stream, new UTF8Encoding(false), BufferSize) { AutoFlush = true };
}
