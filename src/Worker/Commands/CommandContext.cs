using System.Collections;
using System.Text;
using LHGstore.Worker.Logging;
using LHGstore.Worker.Settings;
using Microsoft.Extensions.Logging;
using Microsoft.Win32.SafeHandles;

namespace LHGstore.Worker.Commands;

/// <summary>All that a command takes from its process, so that a test can run it in its own.</summary>
/// <param name="Input">Standard input.</param>
/// <param name="Output">Standard output, unbuffered, for results only. A command leaves it open.</param>
/// <param name="Error">Standard error, for logs, progress and summaries. Any thread may write to it.</param>
/// <param name="Environment">The environment variables.</param>
/// <param name="WorkingDirectory">What relative paths start from.</param>
internal sealed record CommandContext(
    Stream Input,
    Stream Output,
    TextWriter Error,
    IReadOnlyDictionary<string, string> Environment,
    string WorkingDirectory)
{
    /// <summary>True for the real process, whose signals a command may take over.</summary>
    public bool OwnsProcess { get; init; }

    public bool OutputIsTerminal { get; init; }

    public static CommandContext OfProcess()
    {
        var environment = System.Environment.GetEnvironmentVariables().Cast<DictionaryEntry>()
            .ToDictionary(variable => (string)variable.Key, variable => (string?)variable.Value ?? "");
        return new CommandContext(
            Console.OpenStandardInput(), OpenOutput(), Console.Error, environment, Directory.GetCurrentDirectory())
        {
            OwnsProcess = true,
            OutputIsTerminal = !Console.IsOutputRedirected,
        };
    }

    public string PathOf(string path) => Path.Combine(WorkingDirectory, path);

    /// <summary>A buffered UTF-8 writer over <see cref="Output"/>. Disposing of it flushes, and leaves the stream open.</summary>
    public StreamWriter CreateOutputWriter() => new(Output, new UTF8Encoding(false), 1 << 16, leaveOpen: true) { NewLine = "\n" };

    public ILoggerFactory CreateLoggerFactory(LoggingSettings settings) =>
        LoggerFactory.Create(logging => AddLogging(logging, settings));

    public void AddLogging(ILoggingBuilder logging, LoggingSettings settings)
    {
        // The framework's account of each request and of its own start is noise until somebody is debugging.
        var quiet = settings.Level == LogLevel.Information ? LogLevel.Warning : settings.Level;
        logging.ClearProviders()
            .AddProvider(new WriterLoggerProvider(Error, settings.Format))
            .SetMinimumLevel(settings.Level)
            .AddFilter("Microsoft", quiet)
            .AddFilter("System", quiet);
    }

    // The console's stream hides a broken pipe, so "lhgstore generate | head" would never end. A plain stream reports it, but
    // keeps an offset of its own in a file, where it would overwrite standard error.
    private static Stream OpenOutput()
    {
        if (!OperatingSystem.IsWindows() && Console.IsOutputRedirected)
        {
            var plain = new FileStream(new SafeFileHandle(1, ownsHandle: false), FileAccess.Write, bufferSize: 0);
            if (!plain.CanSeek)
            {
                return plain;
            }

            plain.Dispose();
        }

        return Console.OpenStandardOutput();
    }
}
