/* The page that shows what a file holds, and asks for what it lacks. */
#pragma once

#include "account.h"
#include "offer.h"

typedef struct {
    GtkWidget *page;
    GtkWidget *confirm;
    DialogOffer *offer;
    DialogSummary *summary;
    GPtrArray *lines; /* the rows of networks and certificates */
    DialogAccount account;
    GtkWidget *footer;        /* holds the account, which thus never scrolls out of sight */
    GtkWidget *choose_client; /* a button, which does nothing by itself */
    GtkWidget *all_users;
    GtkWidget *trust; /* NULL unless it is asked for */
    gboolean has_effect_without_trust;
    gboolean trust_required;
} DialogReview;

/* Takes the summary, and starts from the offer's answers. `confirm` is the button that imports. */
DialogReview *dialog_review_new(DialogSummary *summary, DialogOffer *offer, GtkWidget *confirm);
void dialog_review_free(DialogReview *review);

/* Shows the questions that the chosen networks raise, and lets the button be pressed only if the
 * answers make an import worthwhile. */
void dialog_review_update(DialogReview *review);

/* Copies the answers into the offer. */
void dialog_review_read(const DialogReview *review);
