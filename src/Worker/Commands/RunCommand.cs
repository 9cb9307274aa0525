using System.CommandLine;
using LHGstore.Worker.Kafka;
using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Commands;

internal static partial class RunCommand
{
    public static Command Create(CommandContext context)
    {
        var embedded = new Option<bool>("--embedded")
        {
            Description = "Start a broker in this process too, and print its address. It keeps the newest "
                + $"{EmbeddedBroker.PartitionBytes >> 20} MiB of each partition, in memory, so it is for trials only.",
        };
        var command = new Command(
            "run", "Run the worker: consume events from Kafka, publish results, and serve the page, until Ctrl-C or SIGTERM.")
        {
            embedded,
        };
        var options = new SettingsOptions(command, context);
        command.SetAction(async (arguments, cancellation) =>
        {
            var isEmbedded = arguments.GetValue(embedded);
            var settings = options.Load(arguments, isEmbedded ? WorkerRunner.WithoutCheckpoints : null);
            using var stop = new StopSignal(context, cancellation);
            using var broker = isEmbedded ? EmbeddedBroker.Start() : null;
            settings = broker is null ? settings : WorkerRunner.Attach(settings, broker);

            // Addresses may have been picked just now, so they are shown at any log level.
            using var loggers = context.CreateLoggerFactory(settings.Logging with { Level = LogLevel.Information });
            await WorkerRunner.RunAsync(settings, context, serve: true, AnnounceAndWaitAsync, stop.Token);

            Task AnnounceAndWaitAsync(RunningWorker worker)
            {
                var logger = loggers.CreateLogger(typeof(RunCommand));
                if (broker is not null)
                {
                    LogBroker(logger, broker.BootstrapServers);
                }

                foreach (var url in worker.Urls)
                {
                    LogPage(logger, url);
                }

                return Task.Delay(Timeout.Infinite, worker.Stopping);
            }
        });
        return command;
    }

    [LoggerMessage(LogLevel.Information,
        "The embedded broker is at {Address}. Feed it with: lhgstore send FILE --set Kafka:BootstrapServers={Address}")]
    private static partial void LogBroker(ILogger logger, string address);

    [LoggerMessage(LogLevel.Information, "The page is at {Url}")]
    private static partial void LogPage(ILogger logger, string url);
}
