using LHGstore.Worker.Commands;

return await Shell.RunAsync(args, CommandContext.OfProcess());
