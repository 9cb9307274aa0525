using System.Buffers;
using System.Globalization;
using System.Text;
using System.Text.Json;
using LHGstore.Worker.Output;
using LHGstore.Worker.Settings;
using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Logging;

/// <summary>
/// Logs to a given writer, as text or as JSON Lines. The console logger would do, but it writes only to the process's own
/// streams, and passes on any escape sequence that an account's name holds.
/// </summary>
internal sealed class WriterLoggerProvider(TextWriter writer, LogFormat format) : ILoggerProvider
{
    public ILogger CreateLogger(string categoryName) => new Logger(writer, format, categoryName);

    public void Dispose()
    {
    }

    private sealed class Logger(TextWriter writer, LogFormat format, string category) : ILogger
    {
        private static readonly string[] LevelNames = ["trace", "debug", "info", "warn", "error", "fatal"];

        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => null;

        public bool IsEnabled(LogLevel logLevel) => logLevel != LogLevel.None;

        public void Log<TState>(
            LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
        {
            var (level, message) = (LevelNames[(int)logLevel], formatter(state, exception));
            var fault = exception is UsageException or WorkerFailureException ? exception.Message : exception?.ToString();
            writer.WriteLine(format == LogFormat.Json ? Json(level, message, fault, state) : Text(level, message, fault));
        }

        private static string Text(string level, string message, string? fault) => string.Create(
            CultureInfo.InvariantCulture,
            $"{DateTime.UtcNow:yyyy-MM-ddTHH:mm:ssZ} {level,-5} {TerminalText.Safe(message)}{Indent(fault)}");

        private static string Indent(string? fault) =>
            fault is null ? "" : ("\n" + TerminalText.SafeLines(fault)).Replace("\n", "\n    ");

        private string Json(string level, string message, string? fault, object? state)
        {
            var buffer = new ArrayBufferWriter<byte>();
            using (var json = new Utf8JsonWriter(buffer, ResultJson.WriterOptions))
            {
                json.WriteStartObject();
                json.WriteString("time", DateTime.UtcNow);
                json.WriteString("level", level);
                json.WriteString("category", category);
                json.WriteString("message", message);
                if (fault is not null)
                {
                    json.WriteString("exception", fault);
                }

                json.WriteStartObject("fields");
                foreach (var (name, value) in state as IEnumerable<KeyValuePair<string, object?>> ?? [])
                {
                    if (value is int or long)
                    {
                        json.WriteNumber(name, Convert.ToInt64(value, CultureInfo.InvariantCulture));
                    }
                    else if (name != "{OriginalFormat}")
                    {
                        json.WriteString(name, Convert.ToString(value, CultureInfo.InvariantCulture));
                    }
                }

                json.WriteEndObject();
                json.WriteEndObject();
            }

            return Encoding.UTF8.GetString(buffer.WrittenSpan);
        }
    }
}
