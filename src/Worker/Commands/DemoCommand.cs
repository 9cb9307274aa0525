using System.CommandLine;
using LHGstore.Worker.Demo;
using LHGstore.Worker.Kafka;
using LHGstore.Worker.Settings;

namespace LHGstore.Worker.Commands;

internal static class DemoCommand
{
    public static Command Create(CommandContext context)
    {
        var serve = new Option<bool>("--serve") { Description = "Keep the traffic coming, and serve the page, until Ctrl-C." };
        var command = new Command(
            "demo", "Watch the worker find planted fraud in made-up traffic. Needs no Kafka: it brings its own broker.")
        {
            serve,
        };
        var options = new SettingsOptions(command, context);
        command.SetAction(async (arguments, cancellation) =>
        {
            using var show = new DemoShow(context, arguments.GetValue(serve));
            var settings = options.Load(arguments, show.Defaults);
            if (settings.Store.Scope != StoreScope.Topic)
            {
                throw new UsageException("The demo's traffic is one graph, so it needs Store:Scope=topic.");
            }

            using var stop = new StopSignal(context, cancellation);
            using var broker = EmbeddedBroker.Start();
            await show.RunAsync(WorkerRunner.Attach(WorkerRunner.WithoutCheckpoints(settings), broker), stop.Token);
        });
        return command;
    }
}
